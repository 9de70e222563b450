from kriginglab.cli import main

raise SystemExit(main())
