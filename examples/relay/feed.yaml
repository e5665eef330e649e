# A social feed (see feed.sql): followers are notified after the post has committed, exactly once.
primary:
  url: ${DATABASE_URL}
routes:
  - name: notify-followers
    event: user_post
    run: |
      INSERT INTO notifications (follower, post)
      SELECT f.follower, p.id FROM posts p JOIN follows f USING (member)
      WHERE p.id = :payload::bigint
