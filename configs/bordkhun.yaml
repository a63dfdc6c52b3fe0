# The Bordkhun mast, Bushehr: a Justus Weibull at each of three heights, and the shear between them.
#   windatlas station --config configs/bordkhun.yaml --out outputs/bordkhun
name: Bordkhun
stations:
  table: ../data/studies/bordkhun_means.csv
heights_m: [10, 30, 40]
threshold_ms: 3
methods: {preset: bordkhun}
