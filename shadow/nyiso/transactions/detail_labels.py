"""The determinant labels of NYISO's 2021 training, as its Decision Support System prints them."""

DETAIL_LABELS = {
    "interval_seconds": ("RTD Interval Seconds",),
    "dam_profile_mw": ("Hr DAM Energy Profile (MW)", "DAM Energy Profile (MW)", "Hr DAM Internal Bilateral (MW)"),
    "dam_sched_mw": ("Hr DAM Sched Trans (MW): Trans", "Hr DAM Sched Trans: Trans (MW)"),
    "rt_profile_mw": ("Hr RT Energy Profile (MW)", "Hr RT Internal Bilateral (MW)"),
    "rt_sched_mw": ("RTD RT Sched Trans (MW): Trans", "RTD RT Sched Trans: Trans (MW)"),
    **{
        f"{end}.{market}_{part}_price": (f"{prefix} {word} Price: {side} ($/MWh)",)
        for market, prefix in (("dam", "Hr DAM"), ("rt", "RTD RT"))
        for part, word in (("energy", "Energy"), ("loss", "Loss"), ("congestion", "Cong"))
        for end, side in (("source", "Src"), ("sink", "Sink"))
    },
}
