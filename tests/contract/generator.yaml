# The generator knows neither of these types; an import takes any bytes.
content_type_overrides:
  text/csv: application/octet-stream
  image/svg+xml: text/plain
post_hooks: []
