"""Each form of migration, behind one interface. It knows no local rule."""
