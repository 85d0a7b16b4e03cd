"""What the values in a DLMS push mean. `lists` leads the way:

push or descriptors -> makers, vendors -> positions, known -> units -> lists
(its items)            (who sent them)    (bare ones)         (scales) (the fields of the whole)
"""
