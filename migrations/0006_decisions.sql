-- The same decision as a sidecar's, for a product's own queries and row-level security, and the
-- way in for a sidecar's records of its decisions. The steps are numbered as in docs/model.md.

-- Each organization's roles with their definitions, wherever those are kept.
CREATE VIEW lictor.role_definitions AS
  SELECT org_id, roles.name, roles.catalog IS NULL AS custom,
    coalesce(shared.permissions, roles.permissions)::text[] AS permissions,
    coalesce(shared.own, roles.own)::text[] AS own,
    coalesce(shared.inherits, roles.inherits)::text[] AS inherits,
    coalesce(shared."except", roles."except")::text[] AS "except",
    coalesce(shared.denies, roles.denies)::text[] AS denies,
    coalesce(shared.limits, roles.limits)::jsonb AS limits
  FROM lictor.roles LEFT JOIN lictor.catalog_roles AS shared USING (catalog, name);

-- All of a check that is the same for a principal and for those who delegate to it.
CREATE TYPE lictor.question AS (
  org uuid,
  -- The patterns that match the key; those and the entries that imply one, in the catalogs; and
  -- the same with the organization's own entries.
  matching text[],
  by_catalogs text[],
  by_all text[],
  reserved boolean,
  usage jsonb,
  at timestamptz,
  resource text,
  owner text,
  visible_to_others boolean
);

CREATE FUNCTION lictor.implying(org uuid, matching text[], with_own boolean) RETURNS text[]
  LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET jit = off
AS $$
BEGIN
  RETURN (
    WITH RECURSIVE entries AS MATERIALIZED (
      SELECT key::text, implies::text[] FROM lictor.org_catalogs JOIN lictor.catalog_permissions USING (catalog)
        WHERE org_id = org AND cardinality(implies) > 0
      UNION ALL
      SELECT key, implies::text[] FROM lictor.permissions WHERE with_own AND org_id = org AND cardinality(implies) > 0
    ), found (pattern) AS (
      SELECT unnest(matching) COLLATE "C"
      UNION
      SELECT key FROM found JOIN entries ON pattern = ANY (implies)
    ) SELECT array_agg(pattern) FROM found);
END $$;
CREATE INDEX ON lictor.permissions (org_id) WHERE cardinality(implies) > 0;

-- The principal's own ID, if `id` is an alias.
CREATE FUNCTION lictor.unalias(org uuid, id text) RETURNS text
  LANGUAGE sql STABLE PARALLEL SAFE
  RETURN coalesce((SELECT principal COLLATE "default" FROM lictor.aliases WHERE org_id = org AND alias = id), id);

-- Refuses a malformed check, and returns NULL if there is no such organization.
CREATE FUNCTION lictor.ask(org text, principal text, permission text, owner text, idp_groups text[], usage jsonb, at timestamptz)
  RETURNS lictor.question
  LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  q lictor.question;
  fault text := CASE
        WHEN NOT coalesce(lictor.is_name(org) AND strpos(org, '/') = 0, false)
      THEN 'org is malformed: write a name of up to 256 bytes'
    WHEN NOT coalesce(lictor.is_principal(principal) AND lictor.is_printable(lictor.after_colon(principal), 512), false)
      THEN 'principal is malformed: write user:ID, agent:ID or service:ID, with an ID of up to 512 bytes'
    WHEN NOT coalesce(octet_length(permission) <= 256 AND permission ~ '^[A-Za-z0-9_-]+([:./][A-Za-z0-9_-]+)*$', false)
      THEN 'permission is malformed: write one key of up to 256 bytes, and no pattern'
    WHEN owner <> '' AND NOT (lictor.is_principal(owner) AND lictor.is_printable(lictor.after_colon(owner), 512))
      THEN 'owner is malformed: write user:ID, agent:ID or service:ID, with an ID of up to 512 bytes'
    WHEN cardinality(idp_groups) > 2000 OR EXISTS (
        SELECT FROM unnest(idp_groups) AS it WHERE lictor.is_printable(it, 512) IS NOT TRUE OR starts_with(it, 'idp:'))
      THEN 'idp_groups is malformed: give up to 2000 IDs of up to 512 bytes, without idp:'
    WHEN jsonb_typeof(usage) <> 'object' THEN 'usage is malformed: give an object'
    WHEN (SELECT count(*) > 2000 OR NOT bool_and(lictor.are_limits(jsonb_build_object(key, value))) FROM jsonb_each(usage))
      THEN 'usage is malformed: give up to 2000 names, each with a number that is not negative'
    WHEN at IS NULL THEN 'at is malformed: it is NULL'
END;
BEGIN
  IF fault IS NOT NULL THEN
    RAISE EXCEPTION 'the check''s %', fault USING ERRCODE = 'invalid_parameter_value';
  END IF;
  SELECT id INTO q.org FROM lictor.orgs WHERE lictor.fold(name) = lictor.fold(org);
  IF NOT FOUND THEN
    RETURN NULL;
  END IF;
  q.matching := ARRAY[permission, '*'] || ARRAY(
    SELECT left(permission, n) || '*' FROM generate_series(1, length(permission)) AS n WHERE substr(permission, n, 1) IN (':', '.', '/'));
  q.by_catalogs := lictor.implying(q.org, q.matching, false);
  q.by_all := lictor.implying(q.org, q.matching, true);
  q.reserved := EXISTS (
    SELECT FROM lictor.org_catalogs JOIN lictor.catalog_permissions USING (catalog)
    WHERE org_id = q.org AND reserved AND key = ANY (q.matching));
  q.usage := coalesce(usage, '{}');
  q.at := at;
  q.owner := lictor.unalias(q.org, owner);
  q.visible_to_others := true;
  RETURN q;
END $$;

-- What a role says about the key, with inheritance, `implies` and `except` worked in. `within` has
-- the names of the usages that it has a ceiling for which is high enough, and `capped` all of them.
CREATE FUNCTION lictor.role_says(q lictor.question, role text, is_owner boolean,
    OUT gives boolean, OUT lists boolean, OUT denies boolean, OUT capped text[], OUT within text[])
  LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
BEGIN
  -- `cut` is whether an `except` on the way matches, and `settled` the ceilings met on the way.
  WITH RECURSIVE lineage (name, cut, settled) AS (
    SELECT role COLLATE "C", false, '{}'::text[]
    UNION
    SELECT unnest(inherits), cut OR "except" && q.matching, ARRAY(
        SELECT used FROM jsonb_object_keys(q.usage) AS used
        WHERE used = ANY (settled) OR lictor.fold(used) IN (SELECT lictor.fold(it) FROM jsonb_object_keys(limits) AS it))
      FROM lineage, LATERAL (SELECT * FROM lictor.role_definitions WHERE org_id = q.org AND name = lineage.name OFFSET 0) AS it
  ), roles AS (
    SELECT it.*, settled, NOT (cut OR "except" && q.matching) AS counts, CASE WHEN custom THEN q.by_all ELSE q.by_catalogs END AS naming
      FROM lineage, LATERAL (SELECT * FROM lictor.role_definitions WHERE org_id = q.org AND name = lineage.name OFFSET 0) AS it
  ), ceilings AS (
    SELECT used.key, used.value::float8 <= ceiling.value::float8 AS suffices
      FROM roles, jsonb_each(limits) AS ceiling, jsonb_each(q.usage) AS used
      WHERE lictor.fold(ceiling.key) = lictor.fold(used.key) AND used.key <> ALL (settled)
  )
  SELECT
    bool_or(counts AND (permissions && naming OR is_owner AND own && naming)) AND NOT (q.reserved AND bool_or(custom)),
    bool_or(counts AND (permissions && naming OR own && naming)),
    -- A role that is missing might have denied anything.
    coalesce(bool_or(roles.denies && q.matching), true),
    ARRAY(SELECT key FROM ceilings), ARRAY(SELECT key FROM ceilings WHERE suffices)
  INTO gives, lists, denies, capped, within FROM roles;
END $$;

-- Steps 2 and 5 to 9, at each of `scopes`, or with NULL wherever the principal has something.
CREATE FUNCTION lictor.reasons(q lictor.question, principal text, idp_groups text[], scopes uuid[], with_delegations boolean)
  RETURNS TABLE (ou uuid, reason text)
  LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 10
  SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan
AS $$
DECLARE
  lives_in uuid;
  is_disabled boolean;
  holders text[];
  is_owner boolean := coalesce(principal = q.owner, false);
  granted boolean;
  lent uuid[] := '{}';
  delegation record;
BEGIN
  SELECT home, disabled INTO lives_in, is_disabled FROM lictor.principals WHERE org_id = q.org AND id = principal;
  IF NOT FOUND THEN
    SELECT guest_home INTO lives_in FROM lictor.settings WHERE org_id = q.org;
  END IF;
  IF is_disabled OR lives_in IS NULL THEN
    RETURN QUERY SELECT unnest(scopes), CASE WHEN is_disabled THEN 'principal_disabled' ELSE 'unknown_principal' END;
    RETURN;
  END IF;

  holders := principal || ARRAY(
    SELECT 'ou:' || ancestor FROM lictor.ou_closure WHERE org_id = q.org AND descendant = lives_in
    UNION ALL
    SELECT 'idp:' || CASE WHEN it ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN lictor.fold(it) ELSE it END FROM unnest(idp_groups) AS it);
  holders := holders || ARRAY(
    SELECT DISTINCT 'group:' || ancestor FROM unnest(holders) AS it,
      LATERAL (SELECT group_name FROM lictor.memberships WHERE org_id = q.org AND holder = it OFFSET 0) AS direct,
      LATERAL (SELECT ancestor FROM lictor.group_closure WHERE org_id = q.org AND descendant = group_name OFFSET 0) AS above);

  granted := NOT q.reserved AND EXISTS (
    SELECT FROM lictor.grants WHERE org_id = q.org AND resource = q.resource AND holder = ANY (holders)
      AND coalesce(expires > q.at, true) AND permissions::text[] && q.by_all);

  FOR delegation IN
    SELECT from_principal, scope
    FROM lictor.delegations, lictor.role_says(q, role, coalesce(from_principal = q.owner, false)) AS says
    WHERE with_delegations AND org_id = q.org AND to_principal = principal AND coalesce(expires > q.at, true)
      AND coalesce(permissions::text[] && q.by_all, true) AND gives AND NOT denies AND capped <@ within
  LOOP
    lent := lent || ARRAY(
      SELECT theirs.ou FROM lictor.reasons(q, delegation.from_principal, '{}', scopes, false) AS theirs
      WHERE theirs.reason IN ('binding', 'grant') AND EXISTS (
        SELECT FROM lictor.ou_closure WHERE org_id = q.org AND descendant = theirs.ou AND ancestor = delegation.scope));
  END LOOP;

  RETURN QUERY
    WITH bound AS MATERIALIZED (
      SELECT role, scope, effect FROM unnest(holders) AS it,
        LATERAL (SELECT * FROM lictor.bindings WHERE org_id = q.org AND holder = it OFFSET 0) AS binding
      WHERE coalesce(expires > q.at, true)
    ), reached AS MATERIALIZED (
      SELECT descendant AS ou, role, effect FROM bound,
        LATERAL (SELECT descendant FROM lictor.ou_closure WHERE ancestor = scope AND org_id = q.org OFFSET 0) AS below
        WHERE scopes IS NULL
      UNION ALL
      SELECT wanted, role, effect FROM unnest(scopes) AS wanted,
        LATERAL (SELECT ancestor FROM lictor.ou_closure WHERE org_id = q.org AND descendant = wanted OFFSET 0) AS above
        JOIN bound ON scope = ancestor
    ), roles AS MATERIALIZED (
      SELECT role, says.* FROM (SELECT DISTINCT role FROM reached) AS named, lictor.role_says(q, role, is_owner) AS says
    ), facts AS (
      SELECT reached.ou, CASE effect WHEN 'deny' THEN lists IS NOT FALSE ELSE denies END AS takes,
          effect = 'allow' AND gives AS gives, false AS is_lent, used, used = ANY (within) AS suffices
        FROM reached JOIN roles USING (role) LEFT JOIN unnest(capped) AS used ON effect = 'allow'
      UNION ALL SELECT unnest(lent), false, false, true, NULL, NULL
      UNION ALL SELECT unnest(scopes), false, false, false, NULL, NULL
    ), at_each AS (
      SELECT facts.ou, bool_or(takes) AS taken, bool_or(gives) AS given, bool_or(is_lent) AS is_lent,
        count(DISTINCT used) > count(DISTINCT used) FILTER (WHERE suffices) AS over_limit
      FROM facts GROUP BY facts.ou
    )
    SELECT at_each.ou, CASE
        WHEN taken THEN 'denied'
        WHEN source IS NULL THEN CASE WHEN given THEN 'hidden' ELSE 'no_match' END
        WHEN over_limit THEN 'over_limit'
        ELSE source END
      FROM at_each, LATERAL (SELECT CASE
        WHEN given AND (is_owner OR q.visible_to_others) THEN 'binding'
        WHEN granted THEN 'grant'
        WHEN is_lent THEN 'delegation' END) AS first (source);
END $$;

-- Returns NULL if there is no such OU.
CREATE FUNCTION lictor.find_ou(org uuid, scope text) RETURNS uuid
  LANGUAGE plpgsql STABLE PARALLEL SAFE SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  steps text[] := (string_to_array(regexp_replace(scope, '(.)/$', '\1'), '/'))[2:];
  found_id uuid;
  step text;
BEGIN
  IF scope ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN
    RETURN (SELECT id FROM lictor.ous WHERE org_id = org AND id = scope::uuid);
  ELSIF scope <> '' AND (NOT starts_with(scope, '/') OR cardinality(steps) > 1001
      OR EXISTS (SELECT FROM unnest(steps) AS it WHERE NOT lictor.is_name(it))) THEN
    RAISE EXCEPTION 'the check''s scope is malformed: write a path such as /acme/sales, or a UUID' USING ERRCODE = 'invalid_parameter_value';
  END IF;
  SELECT ous.id INTO found_id FROM lictor.ous JOIN lictor.orgs ON orgs.id = org_id
    WHERE parent IS NULL AND org_id = org AND coalesce(lictor.fold(steps[1]) = lictor.fold(orgs.name), true);
  FOREACH step IN ARRAY coalesce(steps[2:], '{}') LOOP
    found_id := (SELECT id FROM lictor.ous WHERE parent = found_id AND org_id = org AND folded_name = lictor.fold(step));
  END LOOP;
  RETURN found_id;
END $$;

-- The reason, as in a policy file's tests: 'binding', 'no_match' and so on.
CREATE FUNCTION lictor.decide(org text, principal text, permission text, scope text DEFAULT NULL,
    resource text DEFAULT NULL, owner text DEFAULT NULL, idp_groups text[] DEFAULT '{}',
    listing boolean DEFAULT false, usage jsonb DEFAULT '{}', at timestamptz DEFAULT statement_timestamp())
  RETURNS text
  LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
#variable_conflict use_variable
DECLARE
  q lictor.question := lictor.ask(org, principal, permission, owner, idp_groups, usage, at);
  place uuid := lictor.find_ou(q.org, scope);
  registered lictor.resources;
  decided text;
BEGIN
  IF resource <> '' AND NOT (strpos(resource, ':') > 0 AND lictor.is_name(split_part(resource, ':', 1))
      AND lictor.is_printable(lictor.after_colon(resource), 512)) THEN
    RAISE EXCEPTION 'the check''s resource is malformed: write TYPE:ID' USING ERRCODE = 'invalid_parameter_value';
  ELSIF q.org IS NULL THEN
    RETURN 'unknown_org';
  END IF;

  SELECT deciding.* INTO registered FROM lictor.resources AS own
    JOIN lictor.resources AS deciding ON (deciding.org_id, deciding.id) = (own.org_id, coalesce(own.base, own.id))
    WHERE own.org_id = q.org AND own.id = resource;
  IF FOUND THEN
    place := registered.scope;
    q.resource := registered.id;
    q.owner := registered.owner;
    q.visible_to_others := CASE WHEN registered.contains IS NULL
      THEN registered.visibility = 'org' OR registered.visibility = 'unlisted' AND listing IS FALSE
      ELSE EXISTS (
        SELECT FROM lictor.resources AS item
          JOIN lictor.resources AS deciding ON (deciding.org_id, deciding.id) = (item.org_id, coalesce(item.base, item.id))
          WHERE item.org_id = q.org AND item.id = ANY (registered.contains) AND deciding.visibility = 'org' AND NOT deciding.deleted)
      END;
  END IF;

  SELECT reason INTO decided FROM lictor.reasons(q, lictor.unalias(q.org, principal), idp_groups, ARRAY[place], true);
  RETURN CASE
    WHEN decided IN ('unknown_principal', 'principal_disabled') THEN decided
    WHEN registered.deleted THEN 'resource_deleted'
    WHEN place IS NULL THEN 'unknown_scope'
    ELSE decided END;
END $$;

CREATE FUNCTION lictor.allows(org text, principal text, permission text, scope text DEFAULT NULL,
    resource text DEFAULT NULL, owner text DEFAULT NULL, idp_groups text[] DEFAULT '{}',
    listing boolean DEFAULT false, usage jsonb DEFAULT '{}', at timestamptz DEFAULT statement_timestamp())
  RETURNS boolean
  LANGUAGE sql STABLE PARALLEL SAFE
  RETURN lictor.decide(org, principal, permission, scope, resource, owner, idp_groups, listing, usage, at)
    IN ('binding', 'grant', 'delegation');

-- Every OU at which the check would be allowed.
CREATE FUNCTION lictor.allowed_scopes(org text, principal text, permission text, owner text DEFAULT NULL,
    idp_groups text[] DEFAULT '{}', usage jsonb DEFAULT '{}', at timestamptz DEFAULT statement_timestamp())
  RETURNS SETOF uuid
  LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 100 SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  q lictor.question := lictor.ask(org, principal, permission, owner, idp_groups, usage, at);
BEGIN
  RETURN QUERY SELECT ou FROM lictor.reasons(q, lictor.unalias(q.org, principal), idp_groups, NULL, true) WHERE reason IN ('binding', 'delegation');
END $$;

-- An OU's UUID, for a product to store in its rows.
CREATE FUNCTION lictor.ou_id(path text) RETURNS uuid
  LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
  RETURN lictor.find_ou((SELECT id FROM lictor.orgs WHERE lictor.fold(name) = lictor.fold(split_part(path, '/', 2))), path);

-- All that a sidecar may write. It cannot pass a record off as an administrator's, or store one
-- that cannot be listed.
CREATE FUNCTION lictor.record_decisions(records json) RETURNS void
  LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
  INSERT INTO lictor.audit (org_id, org, revision, time, actor, credential, action, targets, before, after)
    SELECT org_id, org, revision, time::lictor.instant, actor, 'sidecar', 'Check', array_remove(targets, NULL),
      '[]', json_build_array(decision)
    FROM json_to_recordset(records)
      AS it (org_id uuid, org text, revision bigint, time timestamptz, actor text, targets text[], decision json);
END;

REVOKE EXECUTE ON FUNCTION
  lictor.implying, lictor.unalias, lictor.ask, lictor.role_says, lictor.reasons, lictor.find_ou,
  lictor.decide, lictor.allows, lictor.allowed_scopes, lictor.ou_id, lictor.record_decisions
  FROM PUBLIC;
