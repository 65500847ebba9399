-- The policy itself. Every key starts with the organization's ID and every reference includes it,
-- so no row can name another tenant's. The domains hold the same rules as the policy files.
--
-- An index that is not a key starts with its own column. One that started with org_id would look
-- as good as the key to the planner whenever it has no statistics on a new organization.

-- An older binary keeps serving on a newer schema. A migration that it would misread, say by adding
-- a kind of deny, raises this to its own version, and every binary that lacks that one stops.
CREATE TABLE lictor.compatibility (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  needs_version int NOT NULL DEFAULT 1
);
INSERT INTO lictor.compatibility DEFAULT VALUES;

CREATE FUNCTION lictor.fold(name text) RETURNS text
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN lower(name COLLATE "C");

CREATE FUNCTION lictor.is_printable(value text, max_bytes int) RETURNS boolean
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN octet_length(value) BETWEEN 1 AND max_bytes AND value !~ '[\u0001-\u001f\u007f-\u009f]';

CREATE FUNCTION lictor.is_name(value text) RETURNS boolean
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN lictor.is_printable(value, 256) AND value = btrim(value,
    U&' \00a0\1680\2000\2001\2002\2003\2004\2005\2006\2007\2008\2009\200a\2028\2029\202f\205f\3000');

CREATE FUNCTION lictor.after_colon(value text) RETURNS text
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN substr(value, strpos(value, ':') + 1);

CREATE FUNCTION lictor.is_principal(value text) RETURNS boolean
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN starts_with(value, 'user:') OR starts_with(value, 'agent:') OR starts_with(value, 'service:');

CREATE DOMAIN lictor.name AS text COLLATE "C"
  CONSTRAINT well_formed CHECK (lictor.is_name(VALUE));

CREATE DOMAIN lictor.principal_id AS text COLLATE "C"
  CONSTRAINT well_formed CHECK (lictor.is_principal(VALUE) AND lictor.is_printable(lictor.after_colon(VALUE), 512));

CREATE DOMAIN lictor.resource_id AS text COLLATE "C"
  CONSTRAINT well_formed CHECK (
    strpos(VALUE, ':') > 0 AND lictor.is_name(split_part(VALUE, ':', 1))
    AND lictor.is_printable(lictor.after_colon(VALUE), 512));

-- A principal, group:NAME, ou:UUID or idp:ID, with any UUID in lower case. Foreign keys check the
-- rest of the first three.
CREATE DOMAIN lictor.holder AS text COLLATE "C"
  CONSTRAINT well_formed CHECK (CASE
    WHEN lictor.is_principal(VALUE) OR starts_with(VALUE, 'group:') THEN true
    WHEN VALUE ~* '^(ou|idp):[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN VALUE = lictor.fold(VALUE)
    ELSE starts_with(VALUE, 'idp:') AND NOT starts_with(VALUE, 'idp:idp:')
      AND lictor.is_printable(lictor.after_colon(VALUE), 512) END);

CREATE DOMAIN lictor.pattern AS text COLLATE "C"
  CONSTRAINT well_formed CHECK (
    octet_length(VALUE) <= 256 AND VALUE ~ '^([A-Za-z0-9_-]+[:./])*([A-Za-z0-9_-]+|\*)$');

CREATE FUNCTION lictor.is_list(items anyarray) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  AS $$ SELECT CASE WHEN array_ndims(items) > 1 THEN false ELSE array_position(items, NULL) IS NULL END $$;

CREATE DOMAIN lictor.patterns AS lictor.pattern[]
  CONSTRAINT well_formed CHECK (lictor.is_list(VALUE) AND cardinality(VALUE) <= 100000);

CREATE DOMAIN lictor.names AS lictor.name[]
  CONSTRAINT well_formed CHECK (lictor.is_list(VALUE));

CREATE DOMAIN lictor.instant AS timestamptz
  CONSTRAINT well_formed CHECK (VALUE >= '0001-01-01Z' AND VALUE < '10000-01-01Z');

CREATE FUNCTION lictor.are_limits(value jsonb) RETURNS boolean
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
  RETURN CASE WHEN jsonb_typeof(value) <> 'object' THEN false ELSE (
    SELECT count(*) = count(DISTINCT lictor.fold(key)) FILTER (WHERE lictor.is_name(key)
      AND jsonb_typeof(amount) = 'number' AND amount BETWEEN '0' AND '1.7976931348623157e308')
    FROM jsonb_each(value) AS limits (key, amount)) END;

CREATE DOMAIN lictor.limits AS jsonb
  CONSTRAINT well_formed CHECK (lictor.are_limits(VALUE));

-- Stands in for a set of patterns in a key, which could not hold the set itself.
CREATE FUNCTION lictor.digest(patterns text[]) RETURNS bytea
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN (
    SELECT sha256(convert_to(coalesce(string_agg(DISTINCT it COLLATE "C", ' ' ORDER BY it COLLATE "C"), ''), 'UTF8'))
    FROM unnest(patterns) AS it);

-- Catalogs belong to the deployment, not to an organization.

CREATE TABLE lictor.catalogs (
  name lictor.name PRIMARY KEY,
  admin_role lictor.name,
  default_role lictor.name,
  -- Changes with anything in the catalog, so that a sidecar can share one copy among organizations.
  mark uuid NOT NULL DEFAULT gen_random_uuid()
);
CREATE UNIQUE INDEX catalogs_name_ignores_case ON lictor.catalogs (lictor.fold(name));

CREATE TABLE lictor.catalog_permissions (
  catalog lictor.name NOT NULL REFERENCES lictor.catalogs ON DELETE CASCADE,
  key lictor.pattern NOT NULL,
  description text NOT NULL DEFAULT '',
  implies lictor.patterns NOT NULL DEFAULT '{}',
  reserved boolean NOT NULL DEFAULT false,
  audit boolean NOT NULL DEFAULT false,
  PRIMARY KEY (catalog, key)
);

CREATE TABLE lictor.catalog_roles (
  catalog lictor.name NOT NULL REFERENCES lictor.catalogs ON DELETE CASCADE,
  name lictor.name NOT NULL,
  display_name text NOT NULL DEFAULT '',
  description text NOT NULL DEFAULT '',
  type text NOT NULL DEFAULT 'user' CHECK (type IN ('user', 'admin', 'system')),
  permissions lictor.patterns NOT NULL DEFAULT '{}',
  own lictor.patterns NOT NULL DEFAULT '{}',
  inherits lictor.names NOT NULL DEFAULT '{}',
  "except" lictor.patterns NOT NULL DEFAULT '{}',
  denies lictor.patterns NOT NULL DEFAULT '{}',
  limits lictor.limits NOT NULL DEFAULT '{}',
  assignable boolean NOT NULL DEFAULT false,
  PRIMARY KEY (catalog, name)
);
CREATE UNIQUE INDEX catalog_roles_name_ignores_case ON lictor.catalog_roles (catalog, lictor.fold(name));

ALTER TABLE lictor.catalogs
  ADD FOREIGN KEY (name, admin_role) REFERENCES lictor.catalog_roles DEFERRABLE INITIALLY DEFERRED,
  ADD FOREIGN KEY (name, default_role) REFERENCES lictor.catalog_roles DEFERRABLE INITIALLY DEFERRED;

-- In the tables of an organization, `applied` marks a row that came from a policy file.

CREATE TABLE lictor.orgs (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  name lictor.name NOT NULL CHECK (strpos(name, '/') = 0),
  -- Triggers keep the rest. The mark tells a revision from one of the same number in a database
  -- that was restored.
  revision bigint NOT NULL DEFAULT 0 CHECK (revision >= 0),
  mark uuid NOT NULL DEFAULT gen_random_uuid(),
  written_by xid8,
  written_at timestamptz
);
CREATE UNIQUE INDEX orgs_name_ignores_case ON lictor.orgs (lictor.fold(name));

CREATE TABLE lictor.org_catalogs (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  catalog lictor.name NOT NULL REFERENCES lictor.catalogs DEFERRABLE,
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, catalog)
);
CREATE INDEX ON lictor.org_catalogs (catalog);

CREATE TABLE lictor.permissions (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  key lictor.pattern NOT NULL,
  description text NOT NULL DEFAULT '',
  implies lictor.patterns NOT NULL DEFAULT '{}',
  audit boolean NOT NULL DEFAULT false,
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, key)
);

-- Custom roles, and the bare name of each catalog role that the organization can bind. Triggers
-- keep the latter, so that one constraint refuses a clash and one refuses a dangling binding.
CREATE TABLE lictor.roles (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  name lictor.name NOT NULL,
  catalog lictor.name,
  display_name text NOT NULL DEFAULT '',
  description text NOT NULL DEFAULT '',
  type text NOT NULL DEFAULT 'user' CHECK (type IN ('user', 'admin', 'system')),
  permissions lictor.patterns NOT NULL DEFAULT '{}',
  own lictor.patterns NOT NULL DEFAULT '{}',
  inherits lictor.names NOT NULL DEFAULT '{}',
  "except" lictor.patterns NOT NULL DEFAULT '{}',
  denies lictor.patterns NOT NULL DEFAULT '{}',
  limits lictor.limits NOT NULL DEFAULT '{}',
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, name),
  FOREIGN KEY (org_id, catalog) REFERENCES lictor.org_catalogs ON DELETE CASCADE,
  FOREIGN KEY (catalog, name) REFERENCES lictor.catalog_roles ON DELETE CASCADE,
  CONSTRAINT a_catalog_role_is_defined_in_its_catalog CHECK (catalog IS NULL OR limits = '{}' AND
    cardinality(permissions) + cardinality(own) + cardinality(inherits) + cardinality("except") + cardinality(denies) = 0)
);
CREATE UNIQUE INDEX roles_name_ignores_case ON lictor.roles (lictor.fold(name), org_id);
CREATE INDEX ON lictor.roles (catalog, name) WHERE catalog IS NOT NULL;

-- The root has no parent and no name: it is named like its organization.
CREATE TABLE lictor.ous (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  parent uuid,
  name lictor.name CHECK (strpos(name, '/') = 0),
  folded_name text COLLATE "C" GENERATED ALWAYS AS (lictor.fold(name)) STORED,
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, id),
  FOREIGN KEY (org_id, parent) REFERENCES lictor.ous DEFERRABLE,
  CONSTRAINT only_the_root_has_no_name CHECK ((parent IS NULL) = (name IS NULL)),
  CONSTRAINT one_ou_for_each_path UNIQUE NULLS NOT DISTINCT (parent, org_id, folded_name) DEFERRABLE
);

CREATE TABLE lictor.settings (
  org_id uuid PRIMARY KEY REFERENCES lictor.orgs ON DELETE CASCADE,
  admin_role lictor.name,
  default_role lictor.name,
  strict boolean NOT NULL DEFAULT false,
  guest_home uuid,
  applied boolean NOT NULL DEFAULT false,
  FOREIGN KEY (org_id, admin_role) REFERENCES lictor.roles DEFERRABLE,
  FOREIGN KEY (org_id, default_role) REFERENCES lictor.roles DEFERRABLE,
  FOREIGN KEY (org_id, guest_home) REFERENCES lictor.ous DEFERRABLE
);

CREATE TABLE lictor.principals (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  id lictor.principal_id NOT NULL,
  home uuid NOT NULL,
  disabled boolean NOT NULL DEFAULT false,
  aliases lictor.principal_id[] NOT NULL DEFAULT '{}' CHECK (lictor.is_list(aliases)),
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, id),
  FOREIGN KEY (org_id, home) REFERENCES lictor.ous DEFERRABLE
);
CREATE INDEX ON lictor.principals (home, org_id);
CREATE INDEX ON lictor.principals (org_id) WHERE NOT applied OR disabled;

CREATE TABLE lictor.groups (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  name lictor.name NOT NULL,
  ou uuid NOT NULL,
  description text NOT NULL DEFAULT '',
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, name),
  FOREIGN KEY (org_id, ou) REFERENCES lictor.ous DEFERRABLE
);
CREATE UNIQUE INDEX groups_name_ignores_case ON lictor.groups (lictor.fold(name), org_id);
CREATE INDEX ON lictor.groups (ou, org_id);

CREATE TABLE lictor.memberships (
  org_id uuid NOT NULL,
  holder lictor.holder NOT NULL,
  group_name lictor.name NOT NULL,
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, holder, group_name),
  FOREIGN KEY (org_id, group_name) REFERENCES lictor.groups ON DELETE CASCADE DEFERRABLE
);
CREATE INDEX ON lictor.memberships (group_name, org_id, holder);
CREATE INDEX ON lictor.memberships (org_id) WHERE NOT applied;

-- Deleting a role that is bound is refused instead of cascaded: the binding may be a deny. The
-- check waits for the commit, so that deleting the organization can cascade to both.
CREATE TABLE lictor.bindings (
  org_id uuid NOT NULL,
  holder lictor.holder NOT NULL,
  role lictor.name NOT NULL,
  scope uuid NOT NULL,
  effect text NOT NULL DEFAULT 'allow' CHECK (effect IN ('allow', 'deny')),
  expires lictor.instant,
  applied boolean NOT NULL DEFAULT false,
  CONSTRAINT bindings_key UNIQUE NULLS NOT DISTINCT (org_id, holder, role, scope, effect, expires),
  FOREIGN KEY (org_id, role) REFERENCES lictor.roles DEFERRABLE INITIALLY DEFERRED,
  FOREIGN KEY (org_id, scope) REFERENCES lictor.ous ON DELETE CASCADE DEFERRABLE
);
CREATE INDEX ON lictor.bindings (role, org_id);
CREATE INDEX ON lictor.bindings (scope, org_id);
CREATE INDEX ON lictor.bindings (org_id) WHERE NOT applied;

CREATE TABLE lictor.resources (
  org_id uuid NOT NULL REFERENCES lictor.orgs ON DELETE CASCADE,
  id lictor.resource_id NOT NULL,
  base lictor.resource_id,
  scope uuid,
  owner lictor.principal_id,
  visibility text CHECK (visibility IN ('org', 'unlisted', 'private')),
  contains lictor.resource_id[] CHECK (lictor.is_list(contains)),
  deleted boolean NOT NULL DEFAULT false,
  applied boolean NOT NULL DEFAULT false,
  PRIMARY KEY (org_id, id),
  FOREIGN KEY (org_id, base) REFERENCES lictor.resources DEFERRABLE,
  FOREIGN KEY (org_id, scope) REFERENCES lictor.ous DEFERRABLE,
  FOREIGN KEY (org_id, owner) REFERENCES lictor.principals ON DELETE SET NULL (owner) DEFERRABLE,
  CONSTRAINT a_version_has_only_a_base CHECK (
    base IS NULL OR num_nonnulls(scope, owner, visibility, contains) = 0 AND NOT deleted),
  CONSTRAINT a_resource_has_a_scope_and_either_visibility_or_contents CHECK (
    base IS NOT NULL OR scope IS NOT NULL AND num_nonnulls(visibility, contains) = 1)
);
CREATE INDEX ON lictor.resources (base, org_id) WHERE base IS NOT NULL;
CREATE INDEX ON lictor.resources (scope, org_id) WHERE scope IS NOT NULL;
CREATE INDEX ON lictor.resources (owner, org_id) WHERE owner IS NOT NULL;

CREATE TABLE lictor.grants (
  org_id uuid NOT NULL,
  resource lictor.resource_id NOT NULL,
  holder lictor.holder NOT NULL,
  permissions lictor.patterns NOT NULL CHECK (cardinality(permissions) > 0),
  expires lictor.instant,
  digest bytea GENERATED ALWAYS AS (lictor.digest(permissions)) STORED,
  applied boolean NOT NULL DEFAULT false,
  CONSTRAINT grants_key UNIQUE NULLS NOT DISTINCT (org_id, resource, holder, digest, expires),
  FOREIGN KEY (org_id, resource) REFERENCES lictor.resources ON DELETE CASCADE DEFERRABLE
);

-- Without `permissions` the whole role is delegated.
CREATE TABLE lictor.delegations (
  org_id uuid NOT NULL,
  to_principal lictor.principal_id NOT NULL,
  from_principal lictor.principal_id NOT NULL CHECK (from_principal <> to_principal),
  role lictor.name NOT NULL,
  scope uuid NOT NULL,
  permissions lictor.patterns CHECK (cardinality(permissions) > 0),
  expires lictor.instant,
  digest bytea GENERATED ALWAYS AS (lictor.digest(permissions)) STORED,
  applied boolean NOT NULL DEFAULT false,
  CONSTRAINT delegations_key UNIQUE NULLS NOT DISTINCT (org_id, to_principal, from_principal, role, scope, digest, expires),
  FOREIGN KEY (org_id, to_principal) REFERENCES lictor.principals ON DELETE CASCADE DEFERRABLE,
  FOREIGN KEY (org_id, from_principal) REFERENCES lictor.principals ON DELETE CASCADE DEFERRABLE,
  FOREIGN KEY (org_id, role) REFERENCES lictor.roles DEFERRABLE INITIALLY DEFERRED,
  FOREIGN KEY (org_id, scope) REFERENCES lictor.ous ON DELETE CASCADE DEFERRABLE
);
CREATE INDEX ON lictor.delegations (from_principal, org_id);
CREATE INDEX ON lictor.delegations (role, org_id);
CREATE INDEX ON lictor.delegations (scope, org_id);

-- A holder is written as one text. A generated column for each kind carries its foreign key.
DO $$
DECLARE
  holding text;
BEGIN
  FOREACH holding IN ARRAY ARRAY['memberships', 'bindings', 'grants'] LOOP
    EXECUTE format($sql$
      ALTER TABLE lictor.%1$I
        ADD holder_principal text COLLATE "C"
          GENERATED ALWAYS AS (CASE WHEN lictor.is_principal(holder) THEN holder END) STORED,
        ADD holder_group text COLLATE "C"
          GENERATED ALWAYS AS (CASE WHEN starts_with(holder, 'group:') THEN lictor.after_colon(holder) END) STORED,
        ADD holder_ou uuid
          GENERATED ALWAYS AS (CASE WHEN starts_with(holder, 'ou:') THEN lictor.after_colon(holder)::uuid END) STORED,
        ADD FOREIGN KEY (org_id, holder_principal) REFERENCES lictor.principals ON DELETE CASCADE DEFERRABLE,
        ADD FOREIGN KEY (org_id, holder_group) REFERENCES lictor.groups ON DELETE CASCADE DEFERRABLE,
        ADD FOREIGN KEY (org_id, holder_ou) REFERENCES lictor.ous ON DELETE CASCADE DEFERRABLE;
      CREATE INDEX ON lictor.%1$I (holder_principal, org_id) WHERE holder_principal IS NOT NULL;
      CREATE INDEX ON lictor.%1$I (holder_group, org_id) WHERE holder_group IS NOT NULL;
      CREATE INDEX ON lictor.%1$I (holder_ou, org_id) WHERE holder_ou IS NOT NULL;
    $sql$, holding);
  END LOOP;
END $$;
