"""What data is: panels, snapshots, dates, codes and groups. No file is read here."""
