"""The manuscript's form and the smooth form, which move a share of a site to its neighbours."""
