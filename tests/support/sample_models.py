"""One small model in each file format."""

from model_checks import INF

CONTENT = (
    "max",
    {"tea": 4, "café": -1.5, "open": 2, "tea*tea": -1, "café*tea": 3, "": 7},
    {
        "shelf": (-INF, {"tea": 2, "café": 1}, 11),
        "blend": (1, {"open": 5, "café*café": 1, "café*tea": -2}, INF),
    },
    {"tea": (-1, 6), "café": (0, 4), "open": (0, 1)},
)

LP = """\\ Menú
Maximize
 profit: 4 tea - 1.5 café + 2 open + [ - 2 tea ^ 2 + 6 tea * café ] / 2 + 7
Subject To
 shelf: 2 tea + café <= 11
 blend: 5 open + [ café ^ 2 - 2 tea * café ] >= 1
Bounds
 -1 <= tea <= 6
 café <= 4
Binaries
 open
Generals
 tea café
End
"""

MPS = """* Menú
NAME menu
OBJSENSE
    MAX
ROWS
 N  profit
 L  shelf
 G  blend
COLUMNS
    M1  'MARKER'  'INTORG'
    tea  profit  4  shelf  2
    café  profit  -1.5  shelf  1
    open  profit  2  blend  5
    M2  'MARKER'  'INTEND'
RHS
    rhs  profit  -7  shelf  11
    rhs  blend  1
BOUNDS
 LO bnd  tea  -1
 UP bnd  tea  6
 UP bnd  café  4
QUADOBJ
    tea  tea  -2
    tea  café  3
QCMATRIX blend
    café  café  1
    tea  café  -1
    café  tea  -1
ENDATA
"""

QPLIB = """! Menú
menu
QGQ
maximize
3 variables
2 rows
2
1 1 -2
2 1 6
2 default cost
2
1 4
2 -1.5
7 constant
2
2 2 2 2
2 2 1 -4
3
1 1 2
1 2 1
2 3 5
1e30 infinity
-1e30 row lower
1
2 1
1e30 row upper
1
1 11
0 lower
1
1 -1
6 upper
1
2 4
1 types
1
3 2
0 start
0
0 row duals
0
0 bound duals
0
3 names
1 tea
2 café
3 open
2
1 shelf
2 blend
"""

TEXTS = {"lp": LP, "mps": MPS, "qplib": QPLIB}
