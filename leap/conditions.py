"""Where the first manual's examples find Source. New programs import it from sail_leap.lowlevel."""

from leap.language.conditions import Source as Source
