-- Tables that triggers derive, and the rules that span rows: no cycles, limited depth.
--
-- Each trigger runs under the organization's lock and reads what committed before it got the lock,
-- so two transactions cannot each add half of a cycle. It recomputes the affected part from the
-- base tables, which no order of statements or cascades can upset.
--
-- The walks are LATERAL sub-selects with OFFSET 0, and sequential scans are off, because a plan made
-- while a table was small would otherwise read all of it at every level.

-- Every OU with itself (distance 0) and with each OU above it.
CREATE TABLE lictor.ou_closure (
  org_id uuid NOT NULL,
  descendant uuid NOT NULL,
  ancestor uuid NOT NULL,
  distance int NOT NULL,
  PRIMARY KEY (org_id, descendant, ancestor)
);
CREATE INDEX ON lictor.ou_closure (ancestor, org_id);

-- Every group with itself and with each group that it is in, by however many routes.
CREATE TABLE lictor.group_closure (
  org_id uuid NOT NULL,
  descendant text COLLATE "C" NOT NULL,
  ancestor text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, descendant, ancestor)
);
CREATE INDEX ON lictor.group_closure (ancestor, org_id);

-- These two repeat roles.inherits and resources.contains, to give them foreign keys.
CREATE TABLE lictor.role_parents (
  org_id uuid NOT NULL,
  role text COLLATE "C" NOT NULL,
  parent text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, role, parent),
  FOREIGN KEY (org_id, role) REFERENCES lictor.roles ON DELETE CASCADE,
  FOREIGN KEY (org_id, parent) REFERENCES lictor.roles DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX ON lictor.role_parents (parent, org_id);

CREATE TABLE lictor.collection_items (
  org_id uuid NOT NULL,
  collection text COLLATE "C" NOT NULL,
  item text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, collection, item),
  FOREIGN KEY (org_id, collection) REFERENCES lictor.resources ON DELETE CASCADE,
  FOREIGN KEY (org_id, item) REFERENCES lictor.resources DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX ON lictor.collection_items (item, org_id);

-- Repeats principals.aliases, to give them a key.
CREATE TABLE lictor.aliases (
  org_id uuid NOT NULL,
  alias text COLLATE "C" NOT NULL,
  principal text COLLATE "C" NOT NULL,
  PRIMARY KEY (org_id, alias) DEFERRABLE
);
CREATE INDEX ON lictor.aliases (principal, org_id);

CREATE FUNCTION lictor.violation(rule text, message text) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  RAISE EXCEPTION '%', message USING ERRCODE = 'check_violation', CONSTRAINT = rule;
END $$;

-- Refuses edges that form a cycle, or a chain of more than `levels` things. Each round drops the
-- edges whose upper end has nothing above it.
CREATE FUNCTION lictor.check_chains(what text, lowers text[], uppers text[], levels int) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_nestloop = off
AS $$
DECLARE
  edges int;
BEGIN
  FOR round IN 1 .. levels LOOP
    edges := coalesce(cardinality(lowers), 0);
    IF edges = 0 THEN
      RETURN;
    END IF;
    SELECT array_agg(lower), array_agg(upper) INTO lowers, uppers
      FROM unnest(lowers, uppers) AS edge (lower, upper) WHERE upper IN (SELECT unnest(lowers));
    IF cardinality(lowers) = edges THEN
      PERFORM lictor.violation('no_cycle', format('%s would form a cycle through "%s"', what, lowers[1]));
    END IF;
  END LOOP;
  PERFORM lictor.violation('depth_limit', format('%s would nest past the limit of %s levels', what, levels));
END $$;

CREATE FUNCTION lictor.derive_ous(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
DECLARE
  affected uuid[];
  looped boolean;
  deepest int;
BEGIN
  WITH RECURSIVE below (id) AS (
    SELECT unnest(changed)::uuid
    UNION
    SELECT child.id FROM below, LATERAL (SELECT id FROM lictor.ous WHERE parent = below.id AND org_id = org OFFSET 0) child
  ) SELECT array_agg(id) INTO affected FROM below;

  DELETE FROM lictor.ou_closure WHERE org_id = org AND descendant = ANY (affected);
  WITH RECURSIVE above (descendant, ancestor, next, distance) AS (
    SELECT ou.id, ou.id, ou.parent, 0
      FROM unnest(affected) AS start (id), LATERAL (SELECT * FROM lictor.ous WHERE org_id = org AND id = start.id OFFSET 0) ou
    UNION ALL
    SELECT descendant, ou.id, ou.parent, distance + 1
      FROM above, LATERAL (SELECT * FROM lictor.ous WHERE org_id = org AND id = above.next OFFSET 0) ou
      WHERE next <> descendant AND distance <= 1000
  ), saved AS (
    INSERT INTO lictor.ou_closure SELECT org, descendant, ancestor, distance FROM above
      WHERE NOT EXISTS (SELECT FROM above WHERE next = descendant OR distance > 1000)
  ) SELECT bool_or(next = descendant), max(distance) INTO looped, deepest FROM above;

  IF looped THEN
    PERFORM lictor.violation('no_cycle', 'OUs would form a cycle');
  ELSIF deepest > 1000 THEN
    PERFORM lictor.violation('depth_limit', 'OUs would nest past the limit of 1000 levels');
  END IF;
END $$;

-- `changed` are groups that were made or deleted, or that joined or left a group.
CREATE FUNCTION lictor.derive_groups(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
DECLARE
  affected text[];
  looped text;
  most_ancestors bigint;
BEGIN
  WITH RECURSIVE below (name) AS (
    SELECT unnest(changed) COLLATE "C"
    UNION
    SELECT child.holder_group FROM below, LATERAL (
      SELECT holder_group FROM lictor.memberships
      WHERE group_name = below.name AND org_id = org AND holder > 'group:' AND holder < 'group;' OFFSET 0) child
  ) SELECT array_agg(name) INTO affected FROM below;

  DELETE FROM lictor.group_closure WHERE org_id = org AND descendant = ANY (affected);
  WITH RECURSIVE above (descendant, ancestor, nested) AS (
    SELECT it.name::text, it.name::text, false
      FROM unnest(affected) AS start (name), LATERAL (SELECT name FROM lictor.groups WHERE org_id = org AND name = start.name OFFSET 0) it
    UNION
    SELECT descendant, parent.group_name::text, true FROM above, LATERAL (
      SELECT group_name FROM lictor.memberships WHERE org_id = org AND holder = 'group:' || above.ancestor OFFSET 0) parent
  ), saved AS (
    INSERT INTO lictor.group_closure SELECT org, descendant, ancestor FROM above WHERE nested = (descendant <> ancestor)
  )
  SELECT min(descendant) FILTER (WHERE loops), max(ancestors) INTO looped, most_ancestors FROM (
    SELECT descendant, bool_or(nested AND ancestor = descendant) AS loops, count(*) AS ancestors FROM above GROUP BY descendant
  ) AS each_group;

  IF looped IS NOT NULL THEN
    PERFORM lictor.violation('no_cycle', format('groups would form a cycle through "%s"', looped));
  ELSIF most_ancestors > 1000 THEN
    PERFORM lictor.check_chains('groups', array_agg(holder_group), array_agg(group_name::text), 1000)
      FROM (SELECT DISTINCT ancestor FROM lictor.group_closure WHERE org_id = org AND descendant = ANY (affected)) AS it,
        LATERAL (SELECT * FROM lictor.memberships WHERE org_id = org AND holder = 'group:' || it.ancestor OFFSET 0) edge;
  END IF;
END $$;

CREATE FUNCTION lictor.derive_roles(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
BEGIN
  DELETE FROM lictor.role_parents WHERE org_id = org AND role = ANY (changed);
  INSERT INTO lictor.role_parents
    SELECT DISTINCT org, name, unnest(inherits) FROM lictor.roles WHERE org_id = org AND name = ANY (changed);
  IF FOUND THEN
    PERFORM lictor.check_chains('roles', array_agg(role), array_agg(parent), 64) FROM lictor.role_parents WHERE org_id = org;
  END IF;
END $$;

CREATE FUNCTION lictor.derive_aliases(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
BEGIN
  DELETE FROM lictor.aliases WHERE principal = ANY (changed) AND org_id = org;
  INSERT INTO lictor.aliases
    SELECT DISTINCT org, unnest(aliases), id FROM lictor.principals WHERE org_id = org AND id = ANY (changed);
  PERFORM lictor.violation('alias_is_no_id', format('"%s" would be both an alias and a principal', alias))
  FROM (
    SELECT alias FROM lictor.aliases WHERE org_id = org AND alias = ANY (changed)
    UNION SELECT alias FROM lictor.aliases WHERE principal = ANY (changed) AND org_id = org
  ) AS near, LATERAL (SELECT FROM lictor.principals WHERE org_id = org AND id = near.alias OFFSET 0) AS taken;
END $$;

CREATE FUNCTION lictor.derive_resources(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
BEGIN
  DELETE FROM lictor.collection_items WHERE org_id = org AND collection = ANY (changed);
  INSERT INTO lictor.collection_items
    SELECT DISTINCT org, id, unnest(contains) FROM lictor.resources WHERE org_id = org AND id = ANY (changed);
  PERFORM lictor.check_resources(org, changed);
END $$;

-- Looks at the changed resources, their versions, and what they contain.
CREATE FUNCTION lictor.check_resources(org uuid, changed text[]) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
AS $$
BEGIN
  PERFORM lictor.violation('resource_shape', format('"%s" %s', it.id, fault))
  FROM (
      SELECT unnest(changed) COLLATE "C"
      UNION SELECT id FROM lictor.resources WHERE base = ANY (changed) AND org_id = org
      UNION SELECT item FROM lictor.collection_items WHERE org_id = org AND collection = ANY (changed)
    ) AS near (id)
    CROSS JOIN LATERAL (SELECT * FROM lictor.resources WHERE org_id = org AND id = near.id OFFSET 0) it
    LEFT JOIN LATERAL (SELECT * FROM lictor.resources WHERE org_id = org AND id = it.base OFFSET 0) base ON true
    CROSS JOIN LATERAL (SELECT CASE
      WHEN base.base IS NOT NULL THEN 'would be a version of a version'
      WHEN it.base IS NOT NULL AND EXISTS (SELECT FROM lictor.grants WHERE org_id = org AND resource = it.id)
        THEN 'would be a version with grants'
      WHEN coalesce(base.contains, it.contains) IS NOT NULL
        AND EXISTS (SELECT FROM lictor.collection_items WHERE item = it.id AND org_id = org)
        THEN 'would be a collection within a collection'
    END) AS finding (fault)
  WHERE fault IS NOT NULL;
END $$;

-- Arguments: the function to call, the column to pass it, and for an update the further columns
-- of which one must have changed.
CREATE FUNCTION lictor.derive() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  org uuid;
  changed text[];
  touched text := CASE WHEN TG_OP <> 'UPDATE' THEN lictor.touched_rows(TG_OP) ELSE format(
    '((SELECT %1$s FROM old_rows EXCEPT SELECT %1$s FROM new_rows) UNION
      (SELECT %1$s FROM new_rows EXCEPT SELECT %1$s FROM old_rows))',
    'org_id, ' || array_to_string(TG_ARGV[1:], ', ')) END;
BEGIN
  FOR org, changed IN EXECUTE format(
    'SELECT org_id, array_agg(DISTINCT %1$I::text) FROM %2$s AS touched WHERE %1$I IS NOT NULL GROUP BY org_id',
    TG_ARGV[1], touched)
  LOOP
    EXECUTE format('SELECT lictor.%I($1, $2)', TG_ARGV[0]) USING org, changed;
  END LOOP;
  RETURN NULL;
END $$;

CALL lictor.after_each_statement('ous', 'derive', $$lictor.derive('derive_ous', 'id', 'parent')$$);
CALL lictor.after_each_statement('groups', 'derive', $$lictor.derive('derive_groups', 'name')$$);
CALL lictor.after_each_statement('memberships', 'derive', $$lictor.derive('derive_groups', 'holder_group', 'group_name')$$);
CALL lictor.after_each_statement('roles', 'derive', $$lictor.derive('derive_roles', 'name', 'inherits')$$);
CALL lictor.after_each_statement('resources', 'derive', $$lictor.derive('derive_resources', 'id', 'base', 'contains')$$);
CALL lictor.after_each_statement('grants', 'derive', $$lictor.derive('check_resources', 'resource')$$);
CALL lictor.after_each_statement('principals', 'derive', $$lictor.derive('derive_aliases', 'id', 'aliases')$$);
-- So that a Watch names an alias that was given up, which its principal's row no longer does.
CALL lictor.after_each_statement('aliases', 'a_log', $$lictor.log_statement('principal', 'alias')$$);
