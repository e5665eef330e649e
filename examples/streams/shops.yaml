# A SQLite file for each shop of shop.sql, with the products and that shop's own sales.
#   export PRIMARY=postgres://... FOLDER=/srv/kiosks
#   pgwarren sync -c shops.yaml --once
# With a broker, each kiosk runs its own applier instead, and needs no entry under replicas:
#   pgwarren apply --stream shop-1 --name kiosk --replica sqlite:shop.db --broker "$BROKER"
primary:
  url: ${PRIMARY}
  tables: [public.*]
  streams:
    "shop-{shop}":
      for-each: SELECT id AS shop FROM public.shops
      tables: [products, sales]
      rules:
        products: {keep: [id, name, price]}
        sales: {where: "shop = :shop"}

replicas:
  berlin:
    url: sqlite:${FOLDER}/shop-1.db
    stream: shop-1
  lyon:
    url: sqlite:${FOLDER}/shop-2.db
    stream: shop-2
