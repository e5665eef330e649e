-- What PostgreSQL has learnt since version 13. It follows every_kind.sql, as the role keeper.
-- The driver sends all that follows BEGIN ATOMIC as one statement, so each is the last of its round.
CREATE EXTENSION citext SCHEMA tools; CREATE EXTENSION btree_gist SCHEMA tools;
CREATE TABLE member (
  id int, team int, mail citext, bio text COMPRESSION pglz, size int GENERATED ALWAYS AS (length(bio)) VIRTUAL,
  PRIMARY KEY (team, id), UNIQUE NULLS NOT DISTINCT (mail), CONSTRAINT soft CHECK (id > 0) NOT ENFORCED);
CREATE TABLE stay (
  team int, member int, during daterange, PRIMARY KEY (team, during WITHOUT OVERLAPS),
  FOREIGN KEY (team, member) REFERENCES member ON DELETE SET NULL (member));
INSERT INTO member VALUES (1, 1, 'a@b', 'x'); INSERT INTO stay VALUES (1, 1, '[2030-01-01,2030-02-01)');
CREATE STATISTICS halves ON (id / 2), team FROM member; GRANT MAINTAIN ON member TO web;
CREATE TRIGGER moved AFTER UPDATE ON member FOR EACH ROW WHEN (OLD.mail IS DISTINCT FROM NEW.mail) EXECUTE FUNCTION note();
CREATE VIEW namesakes WITH (security_invoker) AS SELECT mail, nullif(mail, '') FROM member a JOIN member b USING (mail);
CREATE FUNCTION thrice(int) RETURNS int IMMUTABLE RETURN $1 * 3; CREATE INDEX ON member (thrice(id));
CREATE FUNCTION members(int) RETURNS SETOF member SECURITY DEFINER BEGIN ATOMIC SELECT 1; SELECT * FROM member WHERE team = $1; END

-- round: retype a column that a function's body holds
DROP FUNCTION members; ALTER TABLE member DROP size, ALTER bio TYPE varchar;
CREATE PROCEDURE enrol(n int, OUT done int) BEGIN ATOMIC INSERT INTO member (id, team, bio) VALUES (n, 1, '') RETURNING id; END
