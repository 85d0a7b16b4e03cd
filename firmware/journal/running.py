"""The quarter of an hour that is under way."""


class Running:
    quarter = -1  # of the last record, in quarters since 2000
    peak = -1  # since then, or unknown
    tariff: "int | None" = None
    problem = ""  # why the last write failed
    put_off = 0  # how often in a row the days were not summed, for lack of memory
