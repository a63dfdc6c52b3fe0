# The published study of household turbines at four Iranian sites, with its own method and figures:
#   windatlas household configs/household.yaml --out outputs/household
# This file is also the `household` preset. Its yield method is not physically sound; see docs/household.md.
household:
  places:
    - {name: North Tehran, weibull_k: 0.94, weibull_c_ms: 4.29}
    - {name: Maragheh, weibull_k: 1.21, weibull_c_ms: 4.77}
    - {name: Shahr-e Babak, weibull_k: 1.35, weibull_c_ms: 4.9}
    - {name: Isfahan, weibull_k: 1.46, weibull_c_ms: 4.88}
  method: wind_power
  cost_basis: lifetime
  losses_percent: 0
  turbines:
    - {rated_kw: 4, rotor_diameter_m: 2.7, cut_in_ms: 2.1, rated_ms: 12, cut_out_ms: 40}
    - {rated_kw: 5, rotor_diameter_m: 3, cut_in_ms: 2.1, rated_ms: 12, cut_out_ms: 40}
    - {rated_kw: 6, rotor_diameter_m: 3.2, cut_in_ms: 2.1, rated_ms: 12, cut_out_ms: 60}
    - {rated_kw: 7, rotor_diameter_m: 3.5, cut_in_ms: 2.1, rated_ms: 12, cut_out_ms: 65}
    - {rated_kw: 10, rotor_diameter_m: 4, cut_in_ms: 2.1, rated_ms: 12, cut_out_ms: 65}
  towers_m: [9, 12, 15, 18, 24, 30]
  reference_rotor_m: 3
  reference_height_m: 10
  costs:
    currency: rial
    exchange_rate: 10000
    discount_percent: 15
    life_years: 20
    # The study prints present costs, not prices. It costs a hub at 10 m like one at 9 m.
    present_usd_by_rotor: {2.7: 9334.42, 3: 9761.82, 3.2: 10616.64, 3.5: 11150.89, 4: 14890.7}
    extra_usd_by_tower: {9: 0, 10: 0, 12: 68.33, 15: 137.14, 18: 206.44, 24: 276.21, 30: 346.48}
