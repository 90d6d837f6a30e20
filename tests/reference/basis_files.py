"""One made-up basis set for carbon, in every format that Tercet reads."""

import json
import re

# l, and then the exponents and coefficients, of each function.
FUNCTIONS = [
    (0, [9.5, 1.25], [0.3, 0.8]),
    (0, [0.4], [1.0]),
    (1, [2.5, 0.5], [0.2, 0.9]),
    (2, [0.75], [1.0]),
]

_SHELLS = [
    {"angular_momentum": [l], "exponents": list(map(str, e)), "coefficients": [list(map(str, c))]}
    for l, e, c in FUNCTIONS
]

FILES = {
    "nwchem": """\
# A comment
BASIS "ao basis" SPHERICAL PRINT
C    S
   9.5    0.3
   1.25   0.8
C    S
   0.4    1.0
C    P
   2.5    0.2
   0.5    0.9
C    D
   0.75   1.0
END
""",
    "gaussian94": """\
! A comment
C     0
S   2   1.00
   0.95D+01   0.3
   1.25       0.8
S   1   1.00
   0.4        1.0
P   2   1.00
   2.5        0.2
   0.5        0.9
D   1   1.00
   0.75       1.0
****
""",
    "turbomole": """\
$basis
*
c mine
*
   2  s
   9.5    0.3
   1.25   0.8
   1  s
   0.4    1.0
   2  p
   2.5    0.2
   0.5    0.9
   1  d
   0.75   1.0
*
$end
""",
    "gamess": """\
$DATA
CARBON
S   2
1   9.5    0.3
2   1.25   0.8
S   1
1   0.4    1.0
P   2
1   2.5    0.2
2   0.5    0.9
D   1
1   0.75   1.0
$END
""",
    "veloxchem": """\
@BASIS_SET mine
@ATOMBASIS C
S 2 1
9.5  0.3
1.25 0.8
S 1 1
0.4  1.0
P 2 1
2.5  0.2
0.5  0.9
D 1 1
0.75 1.0
@END
""",
    "gbasis": """\
C:mine:(3s2p1d) -> [2s1p1d]
2
S 3 2
9.5  0.3 0.0
1.25 0.8 0.0
0.4  0.0 1.0
P 2 1
2.5  0.2
0.5  0.9
D 1 1
0.75 1.0
""",
    "cp2k": """\
C mine
 2
2 0 1 5 2 1
 9.5  0.3 0.0 0.0
 1.25 0.8 0.0 0.0
 0.4  0.0 1.0 0.0
 2.5  0.0 0.0 0.2
 0.5  0.0 0.0 0.9
3 2 2 1 1
 0.75 1.0
""",
    "demon2k": """\
O-CARBON C (mine)
 4
 1 0 2
 9.5  0.3
 1.25 0.8
 2 0 1
 0.4  1.0
 2 1 2
 2.5  0.2
 0.5  0.9
 3 2 1
 0.75 1.0
END
""",
    "crystal": """\
6 4
0 0 2 2.0 1.0
 9.5  0.3
 1.25 0.8
0 0 1 2.0 2.0
 0.1  1.0
0 2 2 2.0 1.0
 2.5  0.2
 0.5  0.9
0 3 1 0.0 1.0
 0.75 1.0
99 0
""",
    "dalton": """\
$ A comment
a 6
$ s functions
 3 2 0
 9.5  0.3
      0.0
 1.25 0.8
      0.0
 0.4  0.0
      1.0
 2 1 0
 2.5  0.2
 0.5  0.9
 1 1 0
 0.75 1.0
""",
    "cfour": """\
C:MINE
A title

  3
  0 1 2
  2 1 1
  3 2 1

9.5 1.25 0.4

0.3 0.0
0.8 0.0
0.0 1.0

2.5 0.5

0.2
0.9

0.75

1.0
""",
    "molcas": """\
/C.mine.Nobody.3s2p1d.2s1p1d.
A reference
A title
Options
OrbitalEnergies
EndOptions
  6.0  2
* s-type functions
  3 2
9.5 1.25
0.4
0.3 0.0
0.8 0.0
0.0 1.0
  2
-11.3 -0.7
  2 1
2.5 0.5
0.2
0.9
  1
-0.4
  1 1
0.75
1.0
  0
""",
    "ricdlib": """\
/C.mine....aCD-aux-basis.
  6.00 2 3
 Dummy reference line.
 Dummy reference line.
  3 2 3
9.5 1.25 0.4
0.3 0.0 0.8 0.0 0.0 1.0
  2 1 3
2.5 0.5
0.2 0.9
  1 1 3
0.75
1.0
""",
    "molpro": """\
basis={
s, C, 9.5, 1.25, 0.4
c, 1.2, 0.3, 0.8
c, 3.3, 1.0
p, C, 2.5, 0.5; c, 1.2, 0.2, 0.9;
d, C, 0.75
}
""",
    "libmol": """\
C s mine : 3 2 1.2 3.3
A title
9.5 1.25 0.4 0.3 0.8
1.0
C p mine : 2 1 1.2
A title
2.5 0.5 0.2 0.9
C d mine : 1 0
A title
0.75
""",
    "json": json.dumps({"elements": {"6": {"electron_shells": _SHELLS}}}, indent=1) + "\n",
}


def other_set(text):
    """One of `FILES` with its tightest exponent changed to 7.5."""
    return text.replace("9.5", "7.5").replace("0.95D+01", "7.5")


def for_oxygen(text):
    """One of `FILES` with its functions given to oxygen."""
    text = re.sub(r"(?m)(?<=^)6(?= 4$)|(?<=^a )6", "8", text.replace("CARBON", "OXYGEN"))
    return re.sub(r"\bC\b", "O", text).replace("c mine", "o mine")


def functions_of(basis):
    """A basis in the form of `FUNCTIONS`, however its source grouped the functions into shells."""
    return [
        (shell.l, shell.exponents[column != 0].tolist(), column[column != 0].tolist())
        for shell in basis.shells
        for column in shell._columns.T
    ]
