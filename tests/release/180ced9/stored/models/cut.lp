Maximize
 obj: + 2 x0 + 2 x1 - 3 x2 + 2 x3 + 4 x4 + 4 x5 - 3 x6 - 3 x7 + 2 x8 + 0 x9 + 2 x10 + 0 x11 + 1 x12 + 2 x13 + [ - 4 x0 * x2 + 4 x0 * x3 - 4 x0 * x9 - 4 x0 * x10 + 4 x0 * x11 - 4 x0 * x13 - 4 x1 * x4
  - 4 x1 * x5 - 4 x1 * x8 + 4 x1 * x9 + 4 x2 * x7 + 4 x2 * x8 + 4 x2 * x9 + 4 x2 * x13 - 4 x3 * x4 - 4 x3 * x9 - 4 x3 * x13 - 4 x4 * x5 - 4 x4 * x12 - 4 x5 * x6 - 4 x5 * x13 + 4 x6 * x7 + 4 x6 * x9
  + 4 x6 * x12 + 4 x6 * x13 + 4 x7 * x8 + 4 x7 * x9 - 4 x7 * x13 - 4 x8 * x9 - 4 x8 * x11 - 4 x8 * x12 - 4 x9 * x10 ] / 2
Subject To
Bounds
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13
End
