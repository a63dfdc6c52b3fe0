# Pars Abad, 2005 to 2015: a Weibull from the mean speed and its standard deviation.
#   windatlas station --config configs/parsabad.yaml --out outputs/parsabad
name: Pars Abad
stations:
  table: ../data/studies/parsabad_means.csv
heights_m: [10]
threshold_ms: 3
methods: {preset: parsabad}
