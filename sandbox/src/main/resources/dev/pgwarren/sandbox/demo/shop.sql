-- The sample shop of the demo and of docker-compose.yml.
CREATE TYPE order_status AS ENUM ('placed', 'shipped');
CREATE TABLE customers (id serial PRIMARY KEY, name text NOT NULL, country text NOT NULL);
CREATE TABLE products (id serial PRIMARY KEY, name text NOT NULL, price numeric(8, 2));
CREATE TABLE orders (
  id serial PRIMARY KEY,
  customer int NOT NULL REFERENCES customers,
  product int NOT NULL REFERENCES products,
  status order_status NOT NULL DEFAULT 'placed',
  placed timestamptz NOT NULL DEFAULT now());
INSERT INTO customers (name, country)
  VALUES ('Linden Cafe', 'DE'), ('Quay Bakery', 'IE'), ('Alpine Hut', 'AT');
INSERT INTO products (name, price) VALUES ('kettle', 39.00), ('teapot', 24.50);
INSERT INTO orders (customer, product)
  SELECT 1 + n % 3, 1 + n % 2 FROM generate_series(1, 1000) n;
