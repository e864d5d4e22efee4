"""Greek letters, which may be typed as themselves or spelt out."""

_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
    psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""

LETTERS = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
SPELT = {letter: name for name, letter in LETTERS.items()}
SHORT = {"lam": "lambda", "eps": "epsilon"}
"""How programmers write two of them."""


def spelt_out(name: str) -> str:
    return "".join(SPELT.get(character, character) for character in name)


def as_letter(name: str) -> str:
    """σ for `sigma` and σ1 for `sigma1`; any other name as it is."""
    stem = name.partition("_")[0].rstrip("0123456789")
    return LETTERS.get(SHORT.get(stem, stem), stem) + name[len(stem) :]
