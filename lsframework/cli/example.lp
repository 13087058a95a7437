\ One hour of a small power company. Each of LS-IQCQP's operators has work here:
\ sat meets the demand, inc shifts load between plants, exp sizes the exports,
\ and free sets the hedges, which no row holds.
Minimize
 cost: 21 gas + 17 coal + 9 hydro + 26 oil + 14 biomass + 900 start_oil + 400 start_biomass
  - 64 north - 58 east - 71 south - 830 hedge_fuel + 460 hedge_price
  + [ 0.08 gas^2 + 0.12 coal^2 + 0.3 hydro^2 + 0.04 oil^2 + 0.2 biomass^2
    + 0.04 north^2 + 0.06 east^2 + 0.08 south^2 + 0.02 north * east
    + 0.6 hedge_fuel^2 + 0.8 hedge_price^2 + 0.4 hedge_fuel * hedge_price
    - 0.02 hedge_fuel * gas + 0.02 hedge_price * south ] / 2 + 700000
Subject To
 demand: gas + coal + hydro + oil + biomass = 1200
 oil_running: oil - 400 start_oil <= 0
 biomass_running: biomass - 250 start_biomass <= 0
 emissions: 4 gas + 9 coal + 7 oil <= 6100
 interconnector: 2 north + 3 east + 2 south <= 3400
 line_heating: [ north^2 + south^2 + north * south ] <= 1100000
Bounds
 gas <= 600
 coal <= 500
 hydro <= 300
 oil <= 400
 biomass <= 250
 hedge_fuel free
 hedge_price free
Binaries
 start_oil start_biomass
Generals
 gas coal hydro oil biomass north east south hedge_fuel hedge_price
End
