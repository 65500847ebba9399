-- What the admin API adds: apps, API keys, the audit log and the database roles to grant to.

-- The entries and roles that follow from a manifest are ordinary rows of their own tables.
CREATE TABLE lictor.apps (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  id lictor.pattern NOT NULL CHECK (id ~ '^[A-Za-z0-9_-]+$'),
  entities lictor.patterns NOT NULL DEFAULT '{}',
  actions lictor.patterns NOT NULL DEFAULT '{}',
  permissions lictor.patterns NOT NULL DEFAULT '{}',
  -- Each integration's name, with the list of its actions.
  integrations jsonb NOT NULL DEFAULT '{}' CHECK (jsonb_typeof(integrations) = 'object'),
  agent boolean NOT NULL DEFAULT false,
  jobs lictor.names NOT NULL DEFAULT '{}',
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, id)
);

CREATE TABLE lictor.api_keys (
  org_id uuid NOT NULL,
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  principal lictor.principal_id NOT NULL,
  -- SHA-256 of the secret, which is 256 random bits and so needs no slower hash.
  hash bytea NOT NULL UNIQUE,
  description text NOT NULL DEFAULT '',
  created timestamptz NOT NULL DEFAULT now(),
  expires lictor.instant,
  PRIMARY KEY (org_id, id),
  FOREIGN KEY (org_id, principal) REFERENCES lictor.principals ON DELETE CASCADE
);
CREATE INDEX ON lictor.api_keys (principal, org_id);

-- Neither bears on a decision, so a change is a revision with nothing for a sidecar to read.
CREATE FUNCTION lictor.raise_revision(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  PERFORM lictor.open_revision(org);
END $$;

CALL lictor.after_each_statement('apps', 'a_log', $$lictor.derive('raise_revision', 'id', 'entities', 'actions', 'permissions', 'integrations', 'agent', 'jobs', 'applied')$$);
CALL lictor.after_each_statement('api_keys', 'a_log', $$lictor.derive('raise_revision', 'id')$$);

-- The roles that have ever been bound, by folded name. Enrolling gives the admin role only while
-- it is not among them.
CREATE TABLE lictor.bound_roles (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  role text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, role)
);

CREATE FUNCTION lictor.note_bound_roles() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  INSERT INTO lictor.bound_roles SELECT DISTINCT org_id, lictor.fold(role) FROM new_rows ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;

CREATE TRIGGER note_insert AFTER INSERT ON lictor.bindings REFERENCING NEW TABLE AS new_rows
  EXECUTE FUNCTION lictor.note_bound_roles();
CREATE TRIGGER note_update AFTER UPDATE ON lictor.bindings REFERENCING NEW TABLE AS new_rows
  EXECUTE FUNCTION lictor.note_bound_roles();
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER note_insert, ENABLE ALWAYS TRIGGER note_update;

-- It outlives an organization, so it has no foreign key. A record about a catalog has no organization.
CREATE TABLE lictor.audit (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  org_id uuid,
  org text COLLATE "C" NOT NULL,
  revision bigint NOT NULL,
  time timestamptz NOT NULL DEFAULT now(),
  actor text COLLATE "C" NOT NULL,
  credential text NOT NULL,
  action text COLLATE "C" NOT NULL,
  targets text[] NOT NULL,
  before json NOT NULL,
  after json NOT NULL
);
CREATE INDEX ON lictor.audit (lictor.fold(org), id);

-- The database roles that `lictor migrate` keeps the privileges of.
CREATE TABLE lictor.database_roles (
  name name NOT NULL,
  duty text NOT NULL CHECK (duty IN ('sidecar', 'admin', 'checker')),
  PRIMARY KEY (name, duty)
);

REVOKE EXECUTE ON FUNCTION lictor.raise_revision, lictor.note_bound_roles FROM PUBLIC;
