"""The objects in a DLMS push.

    push -> layout -> objects

A push of a new shape first gets its layout from `analysis`:

    items -> vendors -> lists -> scales
    (A-XDR)  (its make) (names)  (units)
"""
