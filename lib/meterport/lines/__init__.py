"""What the lines of an ASCII telegram mean. `telegram` leads the way:

objects, values, history -> submeters -> telegram
(each line by itself)       (M-Bus)      (the fields of the whole)
"""
