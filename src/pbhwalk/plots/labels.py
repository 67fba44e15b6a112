"""Numbers, settings and results as a paper prints them."""


def number(value: float, digits: int = 4) -> str:
    """0.25, or 3×10⁶ in mathematics where plain digits would be hard to count."""
    rounded = float(f"{value:.{digits}g}")
    if not rounded or 1e-3 < abs(rounded) < 1e4:
        return f"{rounded:.15g}".replace("-", "−")
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    factor = {1.0: "", -1.0: "-"}.get(float(mantissa), rf"{float(mantissa):.15g}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"
