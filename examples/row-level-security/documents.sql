-- A product's own table, with rows that each user sees only where Lictor allows `doc:read`.
-- Run it as the table's owner, after `lictor migrate --checker-db-role shop`, on the policy beside it.

CREATE TABLE public.documents (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  -- Organizations may share an OU's UUID, as a copy made by export and apply does.
  org text NOT NULL,
  ou uuid NOT NULL,
  owner text NOT NULL,
  title text NOT NULL
);

INSERT INTO public.documents (org, ou, owner, title) VALUES
  ('acme', lictor.ou_id('/acme/sales'), 'user:ann', 'Price list'),
  ('acme', lictor.ou_id('/acme/sales/secret'), 'user:ann', 'Merger'),
  ('acme', lictor.ou_id('/acme/legal'), 'user:ann', 'Ann''s contract'),
  ('acme', lictor.ou_id('/acme/legal'), 'user:bob', 'Bob''s contract');

ALTER TABLE public.documents ENABLE ROW LEVEL SECURITY;

-- Each sub-select is uncorrelated, so it runs once for a query and not once for a row.
-- The product sets both settings for each transaction, with set_config(name, value, true).
CREATE POLICY readable ON public.documents FOR SELECT USING (
  org = (SELECT current_setting('app.org'))
  AND CASE WHEN owner = (SELECT current_setting('app.principal'))
    THEN ou IN (SELECT lictor.allowed_scopes(
      current_setting('app.org'), current_setting('app.principal'), 'doc:read', owner => current_setting('app.principal')))
    ELSE ou IN (SELECT lictor.allowed_scopes(current_setting('app.org'), current_setting('app.principal'), 'doc:read'))
  END
);

-- Policies do not apply to a table's owner, so the product connects as another role.
GRANT SELECT ON public.documents TO shop;
