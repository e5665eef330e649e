-- An index and a key that are built a partition at a time arrive once they are valid.
CREATE SCHEMA finished;
CREATE TABLE finished.login (day int NOT NULL, port text NOT NULL) PARTITION BY LIST (day);
CREATE TABLE finished.login_1 PARTITION OF finished.login FOR VALUES IN (1);
CREATE TABLE finished.login_2 PARTITION OF finished.login FOR VALUES IN (2);
-- changes
SET search_path = finished;
CREATE INDEX login_port ON ONLY login ((port::int));
ALTER TABLE ONLY login ADD CONSTRAINT login_once UNIQUE (day, port);
CREATE INDEX login_1_port ON login_1 ((port::int));
ALTER INDEX login_port ATTACH PARTITION login_1_port;
ALTER TABLE login_1 ADD CONSTRAINT login_1_once UNIQUE (day, port);
ALTER INDEX login_once ATTACH PARTITION login_1_once;
INSERT INTO login VALUES (1, '80'), (2, '22'), (2, '22'), (2, '443');
DELETE FROM login WHERE port = '22';
CREATE INDEX login_2_port ON login_2 ((port::int));
ALTER INDEX login_port ATTACH PARTITION login_2_port;
ALTER TABLE login_2 ADD CONSTRAINT login_2_once UNIQUE (day, port);
ALTER INDEX login_once ATTACH PARTITION login_2_once;
