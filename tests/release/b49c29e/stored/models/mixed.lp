Maximize
 gain: 2 flow + batch + 3 p + 2 q + r + u + 2 v - 2 open
Subject To
 room: flow + batch <= 6.5
 closed: open = 0 -> flow <= 1
Bounds
 flow <= 4.5
 2 <= batch <= 5
 p <= 1
 q <= 1
 r <= 1
 u <= 1
 v <= 1
Binaries
 open
Semi-continuous
 batch
SOS
 pair: S2:: p:1 q:2 r:3
 single: S1:: u:1 v:2
End
