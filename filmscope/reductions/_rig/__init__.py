"""Private. The water-cooled microchannel rig of Mattiello (2014): its heat balance and its instruments."""
