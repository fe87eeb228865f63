"""From grades to tonnes: recovery, re-blocking, localization, classification and paired sampling."""
