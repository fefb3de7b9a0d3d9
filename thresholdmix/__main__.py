from .cli._internal import main

main()
