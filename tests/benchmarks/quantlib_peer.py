"""QuantLib's finite-difference engines on a scenario."""

import QuantLib as ql

SCHEMES = {
    "Douglas": ql.FdmSchemeDesc.Douglas,
    "TR-BDF2": ql.FdmSchemeDesc.TrBDF2,
    "modified Craig-Sneyd": ql.FdmSchemeDesc.ModifiedCraigSneyd,
}


def price(scenario, scheme, damping, steps, *nodes):
    today, count = ql.Date(1, 1, 2021), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    model, market, contract, at = (scenario[key] for key in ("model", "market", "contract", "at"))
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, market.get(key, 0.0), count)) for key in ("rate", "dividend")
    )
    spot, expiry = ql.QuoteHandle(ql.SimpleQuote(at[0])), today + round(365 * contract["maturity"])
    if model["type"] == "heston":
        process = ql.HestonProcess(
            rate, dividend, spot, at[1], *(model[key] for key in ("kappa", "theta", "xi", "rho"))
        )
        pricer = ql.FdHestonVanillaEngine(ql.HestonModel(process), steps, *nodes, damping, SCHEMES[scheme]())
    elif model["type"] == "bates":
        dynamics = (model[key] for key in ("kappa", "theta", "xi", "rho", "intensity", "mean", "sd"))
        bates = ql.BatesModel(ql.BatesProcess(rate, dividend, spot, at[1], *dynamics))
        pricer = ql.FdBatesVanillaEngine(bates, steps, *nodes, damping, SCHEMES[scheme]())
    else:
        volatility = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), model["sigma"], count)
        )
        process = ql.BlackScholesMertonProcess(spot, dividend, rate, volatility)
        pricer = ql.FdBlackScholesVanillaEngine(process, steps, *nodes, damping, SCHEMES[scheme]())
    american = contract.get("exercise") == "american"
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call if contract["payoff"] == "call" else ql.Option.Put, contract["strike"]),
        ql.AmericanExercise(today, expiry) if american else ql.EuropeanExercise(expiry),
    )
    option.setPricingEngine(pricer)
    return option.NPV()
