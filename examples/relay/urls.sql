CREATE TABLE urls (id serial PRIMARY KEY, url text NOT NULL);
