# One entry for each site. Prometheus notices changes to this file by itself.
- targets: ["127.0.0.1:9857"]
  labels:
    site: my-site

# Two targets with one site are a redundant pair.
# - targets: ["substation-a:9857", "substation-b:9857"]
#   labels:
#     site: substation
