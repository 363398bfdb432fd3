"""Where the first manual's examples find Wait. New programs import it from sail_leap.lowlevel."""

from processes.kernel.waits import Wait as Wait
