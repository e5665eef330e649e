CREATE TABLE follows (member bigint, follower bigint, PRIMARY KEY (member, follower));
CREATE TABLE posts (id bigserial PRIMARY KEY, member bigint NOT NULL, body text NOT NULL);
CREATE TABLE notifications (follower bigint NOT NULL, post bigint NOT NULL);

-- A post costs its writer one more small row, however many followers there are.
CREATE FUNCTION announce_post() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pgwarren.emit('user_post', NEW.id);
  RETURN NULL;
END $$;
CREATE TRIGGER announce AFTER INSERT ON posts FOR EACH ROW EXECUTE FUNCTION announce_post();
