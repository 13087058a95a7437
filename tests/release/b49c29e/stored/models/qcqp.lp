\ No variable is a helper
Minimize
 obj: + 30 x0 - 9 x1 + 32 x2 - 35 x3 + 14 x4 + 18 x5 + [ - 8 x0 ^2 + 14 x0 * x2 + 6 x0 * x3 - 14 x0 * x5 - 16 x1 ^2 - 20 x1 * x2 + 6 x1 * x3 + 4 x2 ^2 - 8 x2 * x4 + 2 x3 ^2 - 6 x4 ^2 + 20 x4 * x5
  + 6 x5 ^2 ] / 2
Subject To
 c0: + 1 x0 - 10 x1 <= 0
 c1: + 1 x3 - 10 x4 <= 0
 c2: - 1 x0 - 10 x1 <= 0
 c3: - 1 x3 - 10 x4 <= 0
 c4: - 1 x1 - 2 x2 - 1 x3 + 2 x4 + 3 x5 = -7
 c5: - 2 x0 + 3 x1 + 2 x2 - 2 x3 - 1 x5 <= -4.5
 c6: + [ - 2 x0 ^2 + 3 x0 * x5 - 3 x1 ^2 + 2 x1 * x3 - 2 x2 ^2 + 3 x2 * x5 + 1 x4 ^2 - 2 x5 ^2 ] <= -74.125
Bounds
 -10 <= x0 <= 10
 -10 <= x2 <= 10
 -10 <= x3 <= 10
 -10 <= x5 <= 10
Binaries
 x1 x4
Generals
 x2 x5
End
