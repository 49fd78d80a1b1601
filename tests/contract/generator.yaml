# The generator has no CSV bodies; an import takes any bytes.
content_type_overrides:
  text/csv: application/octet-stream
post_hooks: []
