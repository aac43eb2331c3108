from agewatch.cli.main import main

main()
