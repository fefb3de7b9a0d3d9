"""How a derivation looks, in the terminal, in LaTeX and in a notebook."""

import math
import os
import re
import subprocess
import sys

import pytest
import sympy
from scipy import stats
from support.models import PAPER, m, mixed, s
from support.processes import TIME_LIMIT

import thresholdmix as tm
from thresholdmix import theory
from thresholdmix.theory import y


def test_the_default_topics(cli):
    lines = cli("derive --neighbors 24").out.splitlines()
    assert lines[:3] == [
        "# activation",
        "F(y) = Φ((y - m)/σ)",
        "F_n(y) = Sum(binomial(n, k)*y**k*(1 - y)**(n - k)*F(k/n), (k, 0, n))",
    ]
    assert {"where m = 0.55, σ = 0.225, n = 24", "dy/dt = F_n(y) - y"} <= set(lines)


@pytest.mark.parametrize("option", ["", "--latex"])
def test_no_line_passes_100_characters(cli, option):
    page = cli(f"derive all mixing --neighbors 24 {option}").out
    assert max(map(len, page.splitlines())) <= 100
    assert len(page) < 8000
    assert page.count("erf") == 1


def test_the_formulas_are_short_without_being_broken():
    derivation = theory.derive(mixed(PAPER, 24), "all")
    assert not re.search(r"^ ", str(derivation), flags=re.MULTILINE)
    assert max(map(len, derivation._repr_markdown_().splitlines())) <= 100


@pytest.mark.parametrize("topic", ["drift", "master", "linear-noise", "escape", "near-fold"])
def test_a_topic_alone_defines_each_of_its_names_once(topic):
    page = str(theory.derive(mixed(PAPER, 24, noise=0.1), topic))
    used = set(re.findall(r"([FBWΦλ][\w+-]*)'*\(", page))
    assert {"F", "Φ"} < used
    for name in used:
        assert page.count(f"where {name}(") == 1
    assert "where m = 0.55, σ = 0.225, n = 24, ε = 0.1" in page


def test_everything_can_be_written_out(cli, cli_json):
    line = "derive drift --thresholds normal:m,sigma --neighbors inf"
    assert "erf(sqrt(2)*(-m + y)/(2*sigma))" in cli(f"{line} --full").out
    assert "where" not in cli(f"{line} --full --latex").out
    data = cli_json(line)
    assert "erf" in data["text"]["drift"][0]
    assert data["short_text"]["drift"][0] == "dy/dt = F(y) - y"
    model = mixed(tm.Normal(m, s), 3)
    for full in (False, True):
        assert theory.derive(model, "drift", full=full)["drift"][0].rhs == theory.drift(model)


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    "thresholds", [stats.gumbel_r(0.5, 0.1), sympy.Function("F")], ids=["scipy", "F"]
)
def test_f_is_never_defined_as_itself(thresholds, full):
    page = str(theory.derive(mixed(thresholds, 2), "activation", full=full))
    assert "F(y) = F(y)" not in page
    assert "distribution function" in page


@pytest.mark.parametrize(
    ("thresholds", "formula"),
    [
        ("logistic:m,s", "1/(1 + exp((m - y)/s))"),
        ("scipy.logistic:0.5,0.1", "1/(1 + exp(5 - 10*y))"),
        ("beta:a,b", "I(y; a, b)"),
        ("exponential:r", "1 - exp(-r*y)"),
        ("gamma:a,s", "P(a, y/s)"),
        ("lognormal:m,s", "{Φ((log(y) - m)/s) if y > 0; 0 otherwise}"),
        ("triangular:0,c,1", "{0 if y <= T_low; (y - T_low)**2/"),
        ("bimodal:a,b,s,w", "w*Φ((y - a)/s) + (1 - w)*Φ((y - b)/s)"),
    ],
)
def test_the_usual_distributions_by_name(cli, thresholds, formula):
    assert f"F(y) = {formula}" in cli(f"derive activation --thresholds {thresholds}").out


def test_our_names_give_way_to_the_users():
    k, sigma, delta = sympy.symbols("k sigma delta", positive=True)
    page = str(
        theory.derive(mixed(tm.Normal(sigma, 0.2), 8, noise=k, attention=delta), "near-fold")
    )
    assert "Φ((y - sigma)/σ_1)" in page
    assert "(k_1, 0, n)" in page
    assert "a*δ_1" in page
    page = str(theory.derive(mixed(sympy.Function("V"), math.inf), "potential"))
    assert "V_1(y) = -Integral(V(x) - x, (x, 0, y))" in page


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("full", [False, True])
def test_latex_is_ascii_and_keeps_text_as_text(full):
    mean = sympy.Symbol("µ", positive=True)
    latex = theory.derive(mixed(tm.Beta(mean, s), 2), "all", full=full).latex()
    assert latex.isascii()
    prose = re.sub(r"\\\[.*?\\\]|\$.*?\$", "", latex, flags=re.DOTALL)
    assert not re.search(r"(?<!\\)[_^&%#]", prose)


def test_a_users_own_name_stays_text():
    class Odd(tm.Thresholds):
        def cdf(self, x):
            return x**2

        def __str__(self):
            return r"<b>50% $x_1$ \input"

    derivation = theory.derive(mixed(Odd(), 2), "activation")
    assert r"$<$b$>$50\% \$x\_1\$ \textbackslash{}input" in derivation.latex()
    assert r"\<b\>50% \$x\_1\$ \\input" in derivation._repr_markdown_()


def test_many_neighbors_or_thresholds_are_never_written_out_for_reading():
    sample = tm.Empirical([value / 5000 for value in range(5000)])
    derivation = theory.derive(
        tm.Model(sample, tm.Lattice(20, 48), ties="adopt"), "drift", "mixing"
    )
    assert "Empirical(5,000 values" in str(derivation)
    assert "mixing" in derivation
    assert not derivation._topics.done
    assert float(derivation["drift"][0].rhs.subs(y, 0)) == 1 / 5000


@pytest.mark.slow
def test_a_narrow_encoding_spells_the_letters_out():
    command = [sys.executable, "-m", "thresholdmix", "derive", "linear-noise", "pde"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    page = subprocess.check_output(command, env=environment, timeout=TIME_LIMIT).decode()
    assert "F(y) = Phi((y - m)/sigma)" in page
    assert "lambda(y) = F_n'(y) - 1" in page
    assert "?" not in page
