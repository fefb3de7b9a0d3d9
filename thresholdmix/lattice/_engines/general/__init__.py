"""Any population under any rule."""
