- targets: ["cablewatch:9857"]
  labels:
    site: section-3
