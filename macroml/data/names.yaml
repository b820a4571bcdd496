# Short plain names for the series of FRED-MD (M) and FRED-QD (Q), by their codes in capitals. They are model-written.
# A series that both have is listed under Q only if it means something else there, as when FRED-QD deflates it.
M:
  RPI: Real personal income
  W875RX1: Real income before transfers
  INDPRO: Industrial production
  IPFPNSS: "Production: products, supplies"
  IPFINAL: "Production: final products"
  IPCONGD: "Production: consumer goods"
  IPDCONGD: "Production: consumer durables"
  IPNCONGD: "Production: consumer nondurables"
  IPBUSEQ: "Production: business equipment"
  IPMAT: "Production: materials"
  IPDMAT: "Production: durable materials"
  IPNMAT: "Production: nondurable materials"
  IPMANSICS: "Production: manufacturing"
  IPB51222S: "Production: home utilities"
  IPFUELS: "Production: fuels"
  NAPMPI: "ISM survey: production"
  CUMFNS: "Capacity in use: manufacturing"
  HWI: Job vacancies
  HWIURATIO: Vacancies per unemployed
  CLF16OV: Labour force
  CE16OV: Employment, household survey
  UNRATE: Unemployment rate
  UEMPMEAN: Mean length of unemployment
  UEMPLT5: Unemployed under 5 weeks
  UEMP5TO14: Unemployed 5 to 14 weeks
  UEMP15OV: Unemployed 15 weeks or more
  UEMP15T26: Unemployed 15 to 26 weeks
  UEMP27OV: Unemployed 27 weeks or more
  CLAIMSX: New jobless claims
  PAYEMS: Nonfarm payrolls
  USGOOD: "Payrolls: goods"
  CES1021000001: "Payrolls: mining"
  USCONS: "Payrolls: construction"
  MANEMP: "Payrolls: manufacturing"
  DMANEMP: "Payrolls: durables"
  NDMANEMP: "Payrolls: nondurables"
  SRVPRD: "Payrolls: services"
  USTPU: "Payrolls: trade and transport"
  USWTRADE: "Payrolls: wholesale"
  USTRADE: "Payrolls: retail"
  USFIRE: "Payrolls: finance"
  USGOVT: "Payrolls: government"
  CES0600000007: "Working week: goods"
  AWOTMAN: "Overtime: manufacturing"
  AWHMAN: "Working week: manufacturing"
  NAPMEI: "ISM survey: employment"
  CES0600000008: "Hourly pay: goods"
  CES2000000008: "Hourly pay: construction"
  CES3000000008: "Hourly pay: manufacturing"
  HOUST: Housing starts
  HOUSTNE: "Housing starts: Northeast"
  HOUSTMW: "Housing starts: Midwest"
  HOUSTS: "Housing starts: South"
  HOUSTW: "Housing starts: West"
  PERMIT: Building permits
  PERMITNE: "Building permits: Northeast"
  PERMITMW: "Building permits: Midwest"
  PERMITS: "Building permits: South"
  PERMITW: "Building permits: West"
  DPCERA3M086SBEA: Real consumer spending
  CMRMTSPLX: Real business sales
  RETAILX: Retail sales
  NAPM: "ISM survey: overall index"
  NAPMNOI: "ISM survey: new orders"
  NAPMSDI: "ISM survey: delivery times"
  NAPMII: "ISM survey: inventories"
  ACOGNO: "Orders: consumer goods"
  AMDMNOX: "Orders: durables"
  ANDENOX: "Orders: civilian capital goods"
  AMDMUOX: "Order backlog: durables"
  BUSINVX: Business inventories
  ISRATIOX: Inventories over sales
  UMCSENTX: Consumer sentiment
  M1SL: "Money: M1"
  M2SL: "Money: M2"
  M2REAL: "Real money: M2"
  BOGMBASE: Monetary base
  AMBSL: Adjusted monetary base
  TOTRESNS: Bank reserves
  NONBORRES: Bank reserves, not borrowed
  BUSLOANS: Business loans
  REALLN: Property loans
  NONREVSL: Instalment credit
  CONSPI: Instalment credit over income
  MZMSL: "Money: zero maturity"
  DTCOLNVHFNM: Finance firms' car loans
  DTCTHFNM: Finance firms' consumer loans
  INVEST: Securities held by banks
  FEDFUNDS: Federal funds rate
  CP3MX: Commercial paper rate, 3 months
  TB3MS: Treasury bill rate, 3 months
  TB6MS: Treasury bill rate, 6 months
  GS1: Treasury yield, 1 year
  GS5: Treasury yield, 5 years
  GS10: Treasury yield, 10 years
  AAA: Corporate bond yield, Aaa
  BAA: Corporate bond yield, Baa
  COMPAPFFX: Commercial paper less fed funds
  TB3SMFFM: 3-month bill less fed funds
  TB6SMFFM: 6-month bill less fed funds
  T1YFFM: 1-year yield less fed funds
  T5YFFM: 5-year yield less fed funds
  T10YFFM: 10-year yield less fed funds
  AAAFFM: Aaa yield less fed funds
  BAAFFM: Baa yield less fed funds
  TWEXAFEGSMTHX: "Dollar index: advanced economies"
  TWEXMMTH: "Dollar index: major currencies"
  EXSZUSX: Swiss francs per dollar
  EXJPUSX: Yen per dollar
  EXUSUKX: Dollars per pound
  EXCAUSX: Canadian dollars per US dollar
  WPSFD49207: "Producer prices: finished goods"
  WPSFD49502: "Producer prices: consumer goods"
  WPSID61: "Producer prices: intermediates"
  WPSID62: "Producer prices: raw materials"
  PPIFGS: Finished goods prices
  PPIFCG: Finished consumer goods prices
  PPIITM: Intermediate goods prices
  PPICRM: Raw materials prices
  OILPRICEX: Oil price
  PPICMM: "Producer prices: metals"
  NAPMPRI: "ISM survey: prices paid"
  CPIAUCSL: Consumer prices
  CPIAPPSL: "CPI: clothing"
  CPITRNSL: "CPI: transport"
  CPIMEDSL: "CPI: medical care"
  CUSR0000SAC: "CPI: goods"
  CUSR0000SAD: "CPI: durables"
  CUUR0000SAD: "CPI: durables, unadjusted"
  CUSR0000SAS: "CPI: services"
  CPIULFSL: CPI without food
  CUSR0000SA0L2: CPI without shelter
  CUUR0000SA0L2: CPI without shelter, unadjusted
  CUSR0000SA0L5: CPI without medical care
  PCEPI: PCE prices
  DDURRG3M086SBEA: "PCE prices: durables"
  DNDGRG3M086SBEA: "PCE prices: nondurables"
  DSERRG3M086SBEA: "PCE prices: services"
  S&P 500: "Share prices: S&P 500"
  "S&P: INDUST": "Share prices: S&P industrials"
  S&P DIV YIELD: "Dividend yield: S&P 500"
  S&P PE RATIO: "Price over earnings: S&P 500"
  VIXCLSX: "Share price volatility: VIX"
  VXOCLSX: "Share price volatility: VXO"
Q:
  GDPC1: Real GDP
  PCECC96: Real consumer spending
  PCDGX: "Real spending: durables"
  PCESVX: "Real spending: services"
  PCNDX: "Real spending: nondurables"
  GPDIC1: Real private investment
  FPIX: Real fixed investment
  Y033RC1Q027SBEAX: "Real investment: equipment"
  PNFIX: "Real investment: business"
  PRFIX: "Real investment: housing"
  A014RE1Q156NBEA: Stockbuilding, share of GDP
  GCEC1: Real government spending
  A823RL1Q225SBEA: Growth of real federal spending
  FGRECPTX: Real federal revenue
  SLCEX: Real state and local spending
  EXPGSC1: Real exports
  IMPGSC1: Real imports
  DPIC96: Real disposable income
  OUTNFB: "Output: nonfarm business"
  OUTBS: "Output: business"
  OUTMS: "Output: manufacturing"
  B020RE1Q156NBEA: Exports, share of GDP
  B021RE1Q156NBEA: Imports, share of GDP
  IPB51110SQ: "Production: vehicles and parts"
  IPB51220SQ: "Production: consumer energy"
  TCU: "Capacity in use: all industry"
  USPRIV: "Payrolls: private sector"
  USEHS: "Payrolls: education and health"
  USINFO: "Payrolls: information"
  USPBS: "Payrolls: business services"
  USLAH: "Payrolls: leisure and hotels"
  USSERV: "Payrolls: other services"
  USMINE: "Payrolls: mining and logging"
  CES9091000001: "Payrolls: federal government"
  CES9092000001: "Payrolls: state government"
  CES9093000001: "Payrolls: local government"
  CIVPART: Participation rate
  UNRATESTX: Short-term unemployment rate
  UNRATELTX: Long-term unemployment rate
  LNS14000012: "Unemployment rate: teenagers"
  LNS14000025: "Unemployment rate: men"
  LNS14000026: "Unemployment rate: women"
  LNS13023621: "Unemployed: lost a job"
  LNS13023557: "Unemployed: returning to work"
  LNS13023705: "Unemployed: left a job"
  LNS13023569: "Unemployed: seeking a first job"
  LNS12032194: Involuntary part-time workers
  HOABS: "Hours worked: business"
  HOAMS: "Hours worked: manufacturing"
  HOANBS: "Hours worked: nonfarm business"
  AWHNONAG: "Working week: private sector"
  HWIX: Job vacancies
  HWIURATIOX: Vacancies per unemployed
  HOUST5F: "Housing starts: apartments"
  USSTHPI: House prices
  SPCS10RSA: "House prices: 10 cities"
  SPCS20RSA: "House prices: 20 cities"
  RSAFSX: Real retail sales
  ACOGNOX: "Real orders: consumer goods"
  AMDMNOX: "Real orders: durables"
  ANDENOX: "Real orders: capital goods"
  AMDMUOX: "Real order backlog: durables"
  INVCQRMTSPL: Real business inventories
  PCECTPI: PCE prices
  PCEPILFE: Core PCE prices
  GDPCTPI: GDP prices
  GPDICTPI: Investment prices
  IPDBS: Business output prices
  DGDSRG3Q086SBEA: "PCE prices: goods"
  DDURRG3Q086SBEA: "PCE prices: durables"
  DSERRG3Q086SBEA: "PCE prices: services"
  DNDGRG3Q086SBEA: "PCE prices: nondurables"
  DHCERG3Q086SBEA: "PCE prices: household services"
  DMOTRG3Q086SBEA: "PCE prices: vehicles"
  DFDHRG3Q086SBEA: "PCE prices: furnishings"
  DREQRG3Q086SBEA: "PCE prices: leisure goods"
  DODGRG3Q086SBEA: "PCE prices: other durables"
  DFXARG3Q086SBEA: "PCE prices: groceries"
  DCLORG3Q086SBEA: "PCE prices: clothing"
  DGOERG3Q086SBEA: "PCE prices: fuel"
  DONGRG3Q086SBEA: "PCE prices: other nondurables"
  DHUTRG3Q086SBEA: "PCE prices: housing, utilities"
  DHLCRG3Q086SBEA: "PCE prices: health care"
  DTRSRG3Q086SBEA: "PCE prices: transport"
  DRCARG3Q086SBEA: "PCE prices: leisure services"
  DFSARG3Q086SBEA: "PCE prices: restaurants, hotels"
  DIFSRG3Q086SBEA: "PCE prices: finance, insurance"
  DOTSRG3Q086SBEA: "PCE prices: other services"
  CPILFESL: Core consumer prices
  PPIACO: Producer prices
  WPSFD4111: "Producer prices: food"
  PPIIDC: "Producer prices: industrial"
  WPU0531: "Producer prices: natural gas"
  WPU0561: "Producer prices: crude oil"
  OILPRICEX: Real oil price
  CUSR0000SEHC: "CPI: owners' imputed rent"
  AHETPIX: "Real hourly pay: private sector"
  CES2000000008X: "Real hourly pay: construction"
  CES3000000008X: "Real hourly pay: manufacturing"
  COMPRMS: "Real compensation: manufacturing"
  COMPRNFB: "Real compensation: nonfarm"
  RCPHBS: "Real compensation: business"
  OPHMFG: "Productivity: manufacturing"
  OPHNFB: "Productivity: nonfarm business"
  OPHPBS: "Productivity: business"
  ULCBS: "Unit labour costs: business"
  ULCMFG: "Unit labour costs: manufacturing"
  ULCNFB: "Unit labour costs: nonfarm"
  UNLPNBS: "Unit non-labour costs: nonfarm"
  MORTGAGE30US: Mortgage rate, 30 years
  BAA10YM: Baa less 10-year yield
  MORTG10YRX: Mortgage rate less 10-year yield
  TB6M3MX: 6-month less 3-month bill
  GS1TB3MX: 1-year yield less 3-month bill
  GS10TB3MX: 10-year yield less 3-month bill
  CPF3MTB3MX: Commercial paper less bill rate
  CP3M: Commercial paper rate, 3 months
  COMPAPFF: Commercial paper less fed funds
  BOGMBASEREALX: Real monetary base
  IMFSLX: Real institutional money funds
  M1REAL: "Real money: M1"
  MZMREAL: "Real money: zero maturity"
  BUSLOANSX: Real business loans
  CONSUMERX: Real consumer loans at banks
  NONREVSLX: Real instalment credit
  REALLNX: Real property loans
  REVOLSLX: Real revolving credit
  TOTALSLX: Real consumer credit
  DRIWCIL: Banks' willingness to lend
  TABSHNOX: "Households: real assets"
  TLBSHNOX: "Households: real debts"
  LIABPIX: "Households: debts over income"
  TNWBSHNOX: "Households: real net worth"
  NWPIX: "Households: wealth over income"
  TARESAX: "Households: non-property assets"
  HNOREMQ027SX: "Households: property assets"
  TFAABSHNOX: "Households: financial assets"
  CONSPIX: Instalment credit over income
  EXUSEU: Dollars per euro
  USEPUINDXM: Policy uncertainty
  NIKKEI225: "Share prices: Nikkei"
  NASDAQCOM: "Share prices: Nasdaq"
  GFDEGDQ188S: Federal debt, share of GDP
  GFDEBTNX: Real federal debt
  TLBSNNCBX: "Corporations: real debts"
  TLBSNNCBBDIX: "Corporations: debts over income"
  TTAABSNNCBX: "Corporations: real assets"
  TNWMVBSNNCBX: "Corporations: real net worth"
  TNWMVBSNNCBBDIX: "Corporations: worth over income"
  TLBSNNBX: "Other firms: real debts"
  TLBSNNBBDIX: "Other firms: debts over income"
  TABSNNBX: "Other firms: real assets"
  TNWBSNNBX: "Other firms: real net worth"
  TNWBSNNBBDIX: "Other firms: worth over income"
  CNCFX: Real corporate cash flow
