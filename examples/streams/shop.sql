-- A small shop for the examples in this folder:  psql -f shop.sql "$PRIMARY"
CREATE TABLE users (
  id int PRIMARY KEY,
  name text NOT NULL,
  email text NOT NULL UNIQUE,
  phone text,
  born date,
  country text NOT NULL,
  password_hash text
);
CREATE TABLE orders (id int PRIMARY KEY, buyer int NOT NULL REFERENCES users, total numeric NOT NULL);
CREATE INDEX ON orders (buyer);
CREATE TABLE shops (id int PRIMARY KEY, city text NOT NULL);
CREATE TABLE products (id int PRIMARY KEY, name text NOT NULL, price numeric NOT NULL, cost numeric NOT NULL);
CREATE TABLE sales (id int PRIMARY KEY, shop int NOT NULL REFERENCES shops, product int NOT NULL REFERENCES products);
CREATE INDEX ON sales (shop);

INSERT INTO users VALUES
  (1, 'Anna Weber', 'anna@example.com', '+49 30 901820', '1984-03-17', 'DE', 'x1'),
  (2, 'Luc Martin', 'luc@example.com', '+33 1 99 00 12 34', '1991-11-02', 'FR', 'x2');
INSERT INTO orders VALUES (1, 1, 39.00), (2, 2, 4.00);
INSERT INTO shops VALUES (1, 'Berlin'), (2, 'Lyon');
INSERT INTO products VALUES (7, 'kettle', 39.00, 21.50), (8, 'cup', 4.00, 0.90);
INSERT INTO sales VALUES (1, 1, 7), (2, 2, 8), (3, 2, 7);
