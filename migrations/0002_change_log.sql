-- Revisions, the change log and NOTIFY. Triggers write all three, so a change made in plain SQL
-- reaches the sidecars like any other.

CREATE TABLE lictor.revisions (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  revision bigint NOT NULL,
  previous_mark uuid NOT NULL,
  written_at timestamptz NOT NULL DEFAULT now(),
  -- How many rows of lictor.changes it has, or NULL if it changed too much to list.
  topics int DEFAULT 0,
  PRIMARY KEY (org_id, revision)
);

-- Says what to read again, not what it became.
CREATE TABLE lictor.changes (
  org_id uuid NOT NULL,
  revision bigint NOT NULL,
  topic text COLLATE "C" NOT NULL,
  subject text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, revision, topic, subject),
  FOREIGN KEY (org_id, revision) REFERENCES lictor.revisions ON DELETE CASCADE
);

-- A revision is kept while it is among an organization's latest `revisions`, or younger than `age`.
-- A sidecar that is further behind loads afresh, and a Watch consumer starts over.
CREATE TABLE lictor.retention (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  revisions int NOT NULL DEFAULT 1000 CHECK (revisions > 0),
  age interval NOT NULL DEFAULT '1 hour'
);
INSERT INTO lictor.retention DEFAULT VALUES;

-- Locks the organization and raises its revision, once in a transaction. The lock makes revisions
-- commit in order. Returns NULL for an organization that is being deleted.
CREATE FUNCTION lictor.open_revision(org uuid) RETURNS bigint
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  head lictor.orgs;
BEGIN
  SELECT * INTO head FROM lictor.orgs WHERE id = org FOR NO KEY UPDATE;
  -- The time is compared too, because transaction IDs repeat in a database restored from a dump.
  IF NOT FOUND OR head.written_by = pg_current_xact_id() AND head.written_at = now() THEN
    RETURN head.revision;
  END IF;
  UPDATE lictor.orgs
    SET revision = head.revision + 1, mark = gen_random_uuid(), written_by = pg_current_xact_id(), written_at = now()
    WHERE id = org;
  INSERT INTO lictor.revisions (org_id, revision, previous_mark) VALUES (org, head.revision + 1, head.mark);
  -- Writers trim the log, a little at a time, since a sidecar may not write and may be all that runs.
  IF head.revision % 16 = 15 THEN
    DELETE FROM lictor.revisions USING lictor.retention
      WHERE org_id = org AND written_at < now() - age AND revision <= least(
        head.revision + 1 - retention.revisions, (SELECT min(revision) + 255 FROM lictor.revisions WHERE org_id = org));
  END IF;
  -- Any database user can listen, so this says nothing about the policy.
  PERFORM pg_notify('lictor', org || ' ' || head.revision + 1);
  RETURN head.revision + 1;
END $$;

CREATE FUNCTION lictor.log(org uuid, changed_topic text, subjects text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  this bigint := lictor.open_revision(org);
  listed int;
  added int;
BEGIN
  SELECT topics INTO listed FROM lictor.revisions WHERE org_id = org AND revision = this;
  IF listed IS NULL THEN
    RETURN;
  ELSIF listed + cardinality(subjects) <= 10000 THEN
    INSERT INTO lictor.changes SELECT org, this, changed_topic, unnest(subjects) ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS added = ROW_COUNT;
  END IF;
  UPDATE lictor.revisions SET topics = listed + added WHERE org_id = org AND revision = this;
END $$;

-- The rows that a statement touched, as SQL over its transition tables.
CREATE FUNCTION lictor.touched_rows(operation text) RETURNS text
  LANGUAGE sql IMMUTABLE
  RETURN CASE operation
    WHEN 'INSERT' THEN 'new_rows'
    WHEN 'DELETE' THEN 'old_rows'
    ELSE '(TABLE old_rows UNION ALL TABLE new_rows)' END;

-- Arguments: the topic, and the expression that gives a row's subject.
CREATE FUNCTION lictor.log_statement() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  org uuid;
  subjects text[];
BEGIN
  FOR org, subjects IN EXECUTE format(
    'SELECT org_id, array_agg(DISTINCT (%s)::text) FROM %s AS touched GROUP BY org_id ORDER BY org_id',
    TG_ARGV[1], lictor.touched_rows(TG_OP))
  LOOP
    PERFORM lictor.log(org, TG_ARGV[0], subjects);
  END LOOP;
  RETURN NULL;
END $$;

CREATE FUNCTION lictor.refuse() RETURNS trigger
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  RAISE EXCEPTION '%', TG_ARGV[0] USING ERRCODE = 'feature_not_supported';
END $$;

-- Runs `call` after each statement that changes `target`, in replica mode too. A table's triggers
-- fire in the order of their names.
CREATE PROCEDURE lictor.after_each_statement(target text, name text, call text)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  operation text;
  tables text;
BEGIN
  FOR operation, tables IN VALUES
    ('insert', 'NEW TABLE AS new_rows'),
    ('update', 'OLD TABLE AS old_rows NEW TABLE AS new_rows'),
    ('delete', 'OLD TABLE AS old_rows')
  LOOP
    EXECUTE format(
      'CREATE TRIGGER %2$I AFTER %3$s ON lictor.%1$I REFERENCING %4$s FOR EACH STATEMENT EXECUTE FUNCTION %5$s;
       ALTER TABLE lictor.%1$I ENABLE ALWAYS TRIGGER %2$I',
      target, name || '_' || operation, operation, tables, call);
  END LOOP;
  EXECUTE format(
    'CREATE OR REPLACE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.%1$I
       EXECUTE FUNCTION lictor.refuse(''sidecars would not notice a TRUNCATE; use DELETE'');
     ALTER TABLE lictor.%1$I ENABLE ALWAYS TRIGGER no_truncate', target);
END $$;

-- These are named to fire first, so every later trigger runs under the organization's lock.
CALL lictor.after_each_statement('settings', 'a_log', $$lictor.log_statement('settings', '''''')$$);
CALL lictor.after_each_statement('org_catalogs', 'a_log', $$lictor.log_statement('catalogs', '''''')$$);
CALL lictor.after_each_statement('permissions', 'a_log', $$lictor.log_statement('permission', 'key')$$);
CALL lictor.after_each_statement('roles', 'a_log', $$lictor.log_statement('role', 'name')$$);
CALL lictor.after_each_statement('ous', 'a_log', $$lictor.log_statement('ou', 'id')$$);
CALL lictor.after_each_statement('principals', 'a_log', $$lictor.log_statement('principal', 'id')$$);
CALL lictor.after_each_statement('groups', 'a_log', $$lictor.log_statement('group', 'name')$$);
CALL lictor.after_each_statement('memberships', 'a_log', $$lictor.log_statement('memberships', 'holder')$$);
CALL lictor.after_each_statement('bindings', 'a_log', $$lictor.log_statement('bindings', 'holder')$$);
CALL lictor.after_each_statement('resources', 'a_log', $$lictor.log_statement('resource', 'id')$$);
CALL lictor.after_each_statement('grants', 'a_log', $$lictor.log_statement('grants', 'resource')$$);
CALL lictor.after_each_statement('delegations', 'a_log', $$lictor.log_statement('delegations', 'to_principal')$$);

CREATE FUNCTION lictor.announce_org() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    PERFORM lictor.open_revision(NEW.id);
    UPDATE lictor.revisions SET topics = NULL WHERE org_id = NEW.id;
  ELSE
    PERFORM pg_notify('lictor', OLD.id || ' ' || OLD.revision + 1);
  END IF;
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT OR DELETE ON lictor.orgs
  FOR EACH ROW EXECUTE FUNCTION lictor.announce_org();
CREATE TRIGGER no_rename BEFORE UPDATE OF id, name ON lictor.orgs
  FOR EACH ROW WHEN ((OLD.id, OLD.name) <> (NEW.id, NEW.name))
  EXECUTE FUNCTION lictor.refuse('an organization cannot be renamed');
ALTER TABLE lictor.orgs ENABLE ALWAYS TRIGGER announce, ENABLE ALWAYS TRIGGER no_rename;
