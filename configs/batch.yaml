# yaml-language-server: $schema=windatlas.schema.json
# A Persian atlas for each of the demo's provinces, from one fit: windatlas batch configs/batch.yaml
name: Kermanshah and Kurdistan
name_fa: کرمانشاه و کردستان
language: fa
each: name_en
stations:
  table: ../data/demo/stations.csv
  classes: ../data/demo/hours_by_class.csv
region:
  boundary: ../data/demo/provinces.geojson
elevation: ../data/demo/elevation.tif
credits:
  - "باد: مجرد و همتی"
  - "ارتفاع: NOAA GLOBE"
  - "مرزها: Natural Earth"
