# Marvast, by the methods of the Yazd province study: a least-squares Weibull with the calms left out.
# The run warns that this overstates the power density 3.9 times.
#   windatlas station --config configs/yazd.yaml --out outputs/yazd
name: Yazd
stations:
  classes: ../data/studies/yazd_marvast_frequencies.csv
  years: 10            # with step_minutes, this tells how many reports were calm
  step_minutes: 180
heights_m: [10, 50]
threshold_ms: 3
methods: {preset: yazd}
