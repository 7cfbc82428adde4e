from mvvm_gui.commands.main import main

raise SystemExit(main())
