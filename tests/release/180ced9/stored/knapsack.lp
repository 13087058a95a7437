Maximize
 obj: + 4 a + 3 b + 2 n + [ + 2 a * n ] / 2 + 10
Subject To
 weight: + 2 a + 3 b + 1 n <= 5
 some: + 1 a + 1 b >= 1
 product: + [ + 1 b * n ] <= 1
Bounds
 0 <= n <= 3
Binaries
 a b
Generals
 n
End
