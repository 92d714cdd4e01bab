<?xml version='1.0' encoding='utf-8'?>
<testsuites name="Shadow" tests="111" failures="2" errors="0" time="0">
  <testsuite name="Example Energy LLC (made up), 3 November 2025" tests="111" failures="2" errors="0" time="0" skipped="3">
    <properties>
      <property name="version" value="0.2.0" />
      <property name="verdict" value="The bill does not tie: 2 open findings." />
      <property name="settings" value="{&quot;participant&quot;:&quot;Example Energy LLC (made up)&quot;,&quot;rules&quot;:null,&quot;charges_positive&quot;:[],&quot;rounding&quot;:&quot;hour&quot;,&quot;cents&quot;:&quot;round&quot;,&quot;interval_mwh_decimals&quot;:null,&quot;balancing_tuc_credit&quot;:null,&quot;hub_rt&quot;:&quot;increment&quot;,&quot;date_order&quot;:null,&quot;decimal_mark&quot;:null,&quot;rt_defaults_to_dam&quot;:false,&quot;challenge_months&quot;:5,&quot;accounts&quot;:{&quot;counterparty&quot;:&quot;1200&quot;,&quot;default&quot;:&quot;5000&quot;,&quot;codes&quot;:{}},&quot;tolerance&quot;:{&quot;dollars&quot;:&quot;0.01&quot;,&quot;mwh&quot;:&quot;0.001&quot;},&quot;codes&quot;:{},&quot;columns&quot;:{},&quot;locations&quot;:{},&quot;files&quot;:{},&quot;layouts&quot;:[{&quot;files&quot;:[&quot;bids_*.csv&quot;],&quot;table&quot;:&quot;virtuals&quot;,&quot;only&quot;:{&quot;Status&quot;:[&quot;Cleared&quot;]},&quot;columns&quot;:{&quot;Bid&quot;:[&quot;virtual_id&quot;],&quot;Way&quot;:[&quot;side&quot;],&quot;Node&quot;:[&quot;location&quot;],&quot;Volume&quot;:[&quot;dam_virtual_mw&quot;]},&quot;constants&quot;:{},&quot;words&quot;:{&quot;side&quot;:{&quot;INC&quot;:&quot;supply&quot;,&quot;DEC&quot;:&quot;load&quot;}},&quot;across&quot;:null,&quot;unit&quot;:&quot;kW&quot;,&quot;unsigned&quot;:false,&quot;time_zone&quot;:null}],&quot;ids&quot;:{&quot;BID-1&quot;:&quot;VIRTUAL-1&quot;,&quot;BID-2&quot;:&quot;VIRTUAL-2&quot;},&quot;other_codes&quot;:{&quot;810&quot;:{&quot;name&quot;:&quot;Made-up ancillary charge&quot;,&quot;unit&quot;:&quot;$&quot;,&quot;adds_to_total&quot;:true},&quot;811&quot;:{&quot;name&quot;:&quot;Made-up subtotal&quot;,&quot;unit&quot;:&quot;$&quot;,&quot;adds_to_total&quot;:false}},&quot;out_of_scope&quot;:[],&quot;accepted&quot;:[{&quot;reason&quot;:&quot;Challenged&quot;,&quot;max_dollars&quot;:&quot;10&quot;,&quot;dollars&quot;:null,&quot;entity&quot;:[&quot;VIRTUAL-2&quot;],&quot;codes&quot;:[&quot;4101&quot;],&quot;from&quot;:null,&quot;to&quot;:null,&quot;hours&quot;:null,&quot;by&quot;:null,&quot;ticket&quot;:&quot;D-2&quot;,&quot;status&quot;:&quot;disputed&quot;}],&quot;billed_to&quot;:{&quot;EXAMPLE-LSE&quot;:[&quot;LOAD-1&quot;,&quot;LOAD-2&quot;]},&quot;charges&quot;:[{&quot;name&quot;:&quot;Made-up account fee&quot;,&quot;applies&quot;:[&quot;virtual&quot;],&quot;formula&quot;:&quot;-12.50&quot;,&quot;hourly&quot;:null,&quot;daily&quot;:&quot;4101&quot;,&quot;rates&quot;:[],&quot;market_hourly&quot;:[],&quot;market_daily&quot;:[],&quot;reference&quot;:null,&quot;replaces&quot;:false}]}" />
      <property name="sha256 bill/bill.csv" value="5a9de76ecddaac6da20583f53164c32f8180535cc1ee101052a40d7c1e461e66" />
      <property name="sha256 data/20251103damasp.csv" value="c10e7e666384bebe2b622c7220a44181d4e1156fc018817f34b4a111e95b8a67" />
      <property name="sha256 data/20251103damlbmp_zone.csv" value="511b8b8b057208acaf642b2fb08ac06dccfd118879788747e41e9e32fe6008ec" />
      <property name="sha256 data/20251103realtime_zone.csv" value="7e103559c9feeea04851b577aa581fb4330e3f2bf3cbf65e19f8d8a9466d8145" />
      <property name="sha256 data/20251103rtasp.csv" value="2f819ac8b3d15f692beea60250d154c592047a0cb1991332146079223ca8887e" />
      <property name="sha256 data/bids_november.csv" value="3a6b2c822e425f2add71df6b82ce3fa276a8e1a2f904039bbb9b1f627e07cf0c" />
      <property name="sha256 data/generator_actuals.csv" value="178db237adc573fd844465bdf3c32f387e46ae5a13d4221785b1f12b5cc47622" />
      <property name="sha256 data/generator_schedules.csv" value="2f8882b1b1c457f7e4789040416fb2e5fa31634a76a906e66b102fed502ba590" />
      <property name="sha256 data/generators.csv" value="d5b005e68a1b40a49ee337e1bb18795b5d679945dfce9a61372cab87766b3718" />
      <property name="sha256 data/gtrs.csv" value="179f81efffa3a75d0d7c92a6f301f4b18f44ca2a21d9b84f1e66a21a9187f8d2" />
      <property name="sha256 data/interval_meters.csv" value="88f4fb8d0eb0297e6f4338daab55f4a93c02d36cc94cba919442cbf25dbc3696" />
      <property name="sha256 data/loads.csv" value="bc42193a1e1253b38f405606d1b76d737202d33657d56700354271c5e00f5c68" />
      <property name="sha256 data/market_daily.csv" value="8f5235d4e02bcab4bc944c2778d3bc49dc53877b82d939f253e99b0827e5a6b3" />
      <property name="sha256 data/market_hourly.csv" value="1fa8e5d20dee7fcfc1d7360e7773fbf3aedb164888a98f10cfd122c7b692e76b" />
      <property name="sha256 data/meters.csv" value="b5b3e928bc2745b3b903b33900c6cc7a0fa98ca4d5f435928cf0ecae450e33ad" />
      <property name="sha256 data/more_rates.csv" value="ea8889fa12c5dfba2796646f9e5a42e1e7bbae9c4e24af559a906d1e0f9012c1" />
      <property name="sha256 data/projects.csv" value="f50b59c91b9a2ef7e3382bc2ab8e86de9af5602d741148fd88b70c96e22387a8" />
      <property name="sha256 data/rates.csv" value="04ea2ededfd8ebada70810a849aca9867bf2826600c7f0610f487d3ac89a6f9d" />
      <property name="sha256 data/rt_schedules.csv" value="eacb324e9b9509da2918903e3c80c94603d6bd3547fc78e8810025c5fb7014fa" />
      <property name="sha256 data/schedules.csv" value="aee1d1e06b5ef2dc12601548d8dbd6e5c208540ad50cd276c5053dbdd710ea5f" />
      <property name="sha256 data/shadow.toml" value="9c36c5c9e70ec5452ff314f64649195c7386214e4777e15f9b845ef1f1f6327f" />
      <property name="sha256 data/tccs.csv" value="06f695f314b3840ebe4ef2e14265b18b6fa97d15f8cceb8e4d62d55c6d22decd" />
      <property name="sha256 data/transactions.csv" value="56e3ed052f5561311403cd17a2ad4784f406e1c505d4ba6b823d7b62454e74e1" />
    </properties>
    <testcase classname="shadow.determinant" name="a3aae897" time="0">
      <failure message="-$1,070.48: The bill implies a metered load of 117.5011 MWh on LOAD-1 from 08:00 to 09:00 EST on 3 November 2025; you have 92.5012 MWh.">-$1,070.48: The bill implies a metered load of 117.5011 MWh on LOAD-1 from 08:00 to 09:00 EST on 3 November 2025; you have 92.5012 MWh.
Certainty: inferred, strong evidence. Next: Check the reading against the one that your meter authority sent. A first invoice may use NYISO's estimate of load. If your reading stands on a later version, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.unexplained" name="d6b0827f" time="0">
      <skipped message="(disputed: Challenged, D-2) -$9.00: The bill differs on Made-up account fee (4101) for virtual load VIRTUAL-2 on 3 November 2025. No single determinant that Shadow tried explains it.">(disputed: Challenged, D-2) -$9.00: The bill differs on Made-up account fee (4101) for virtual load VIRTUAL-2 on 3 November 2025. No single determinant that Shadow tried explains it.</skipped>
    </testcase>
    <testcase classname="shadow.determinant" name="53d04ab9" time="0">
      <failure message="-$1.33: The bill implies a cleared bid of 75 MW on virtual supply VIRTUAL-1 from 15:00 to 16:00 EST on 3 November 2025; you have 5.8 MW.">-$1.33: The bill implies a cleared bid of 75 MW on virtual supply VIRTUAL-1 from 15:00 to 16:00 EST on 3 November 2025; you have 5.8 MW.
Certainty: inferred, strong evidence. Next: Check your bids against those that NYISO cleared. If your figure stands, dispute it.</failure>
    </testcase>
    <testcase classname="shadow.no_rule" name="code 810" time="0">
      <skipped message="Declared in [other_codes]">Declared in [other_codes]</skipped>
    </testcase>
    <testcase classname="shadow.no_rule" name="code 811" time="0">
      <skipped message="Declared in [other_codes]">Declared in [other_codes]</skipped>
    </testcase>
    <testcase classname="shadow.ties" name="202 Generator DAM MWh" time="0" />
    <testcase classname="shadow.ties" name="204 Generator DAM" time="0" />
    <testcase classname="shadow.ties" name="300 Generator DAM MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="301 Generator DAM, daily" time="0" />
    <testcase classname="shadow.ties" name="207 Generator balancing MWh" time="0" />
    <testcase classname="shadow.ties" name="209 Generator balancing" time="0" />
    <testcase classname="shadow.ties" name="303 Generator balancing MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="304 Generator balancing, daily" time="0" />
    <testcase classname="shadow.ties" name="402 LSE DAM MWh" time="0" />
    <testcase classname="shadow.ties" name="404 LSE DAM energy" time="0" />
    <testcase classname="shadow.ties" name="405 LSE DAM losses" time="0" />
    <testcase classname="shadow.ties" name="406 LSE DAM congestion" time="0" />
    <testcase classname="shadow.ties" name="700 LSE DAM MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="701 LSE DAM energy, daily" time="0" />
    <testcase classname="shadow.ties" name="702 LSE DAM losses, daily" time="0" />
    <testcase classname="shadow.ties" name="703 LSE DAM congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="412 Virtual load DAM MWh" time="0" />
    <testcase classname="shadow.ties" name="413 Virtual load DAM" time="0" />
    <testcase classname="shadow.ties" name="770 Virtual load DAM MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="771 Virtual load DAM, daily" time="0" />
    <testcase classname="shadow.ties" name="416 Virtual load balancing" time="0" />
    <testcase classname="shadow.ties" name="774 Virtual load balancing, daily" time="0" />
    <testcase classname="shadow.ties" name="501 DAM TUC MWh" time="0" />
    <testcase classname="shadow.ties" name="502 DAM TUC losses" time="0" />
    <testcase classname="shadow.ties" name="503 DAM TUC congestion" time="0" />
    <testcase classname="shadow.ties" name="504 DAM TUC total" time="0" />
    <testcase classname="shadow.ties" name="750 DAM TUC MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="751 DAM TUC losses, daily" time="0" />
    <testcase classname="shadow.ties" name="752 DAM TUC congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="753 DAM TUC total, daily" time="0" />
    <testcase classname="shadow.ties" name="505 Real-time TUC MWh" time="0" />
    <testcase classname="shadow.ties" name="506 Real-time TUC losses" time="0" />
    <testcase classname="shadow.ties" name="507 Real-time TUC congestion" time="0" />
    <testcase classname="shadow.ties" name="508 Real-time TUC total" time="0" />
    <testcase classname="shadow.ties" name="754 Real-time TUC MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="755 Real-time TUC losses, daily" time="0" />
    <testcase classname="shadow.ties" name="756 Real-time TUC congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="757 Real-time TUC total, daily" time="0" />
    <testcase classname="shadow.ties" name="511 DAM LBMP MWh" time="0" />
    <testcase classname="shadow.ties" name="512 DAM LBMP energy" time="0" />
    <testcase classname="shadow.ties" name="513 DAM LBMP losses" time="0" />
    <testcase classname="shadow.ties" name="514 DAM LBMP congestion" time="0" />
    <testcase classname="shadow.ties" name="515 DAM LBMP total" time="0" />
    <testcase classname="shadow.ties" name="758 DAM LBMP MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="759 DAM LBMP energy, daily" time="0" />
    <testcase classname="shadow.ties" name="760 DAM LBMP losses, daily" time="0" />
    <testcase classname="shadow.ties" name="761 DAM LBMP congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="762 DAM LBMP total, daily" time="0" />
    <testcase classname="shadow.ties" name="516 Real-time LBMP MWh" time="0" />
    <testcase classname="shadow.ties" name="517 Real-time LBMP energy" time="0" />
    <testcase classname="shadow.ties" name="518 Real-time LBMP losses" time="0" />
    <testcase classname="shadow.ties" name="519 Real-time LBMP congestion" time="0" />
    <testcase classname="shadow.ties" name="520 Real-time LBMP total" time="0" />
    <testcase classname="shadow.ties" name="763 Real-time LBMP MWh, daily" time="0" />
    <testcase classname="shadow.ties" name="764 Real-time LBMP energy, daily" time="0" />
    <testcase classname="shadow.ties" name="765 Real-time LBMP losses, daily" time="0" />
    <testcase classname="shadow.ties" name="766 Real-time LBMP congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="767 Real-time LBMP total, daily" time="0" />
    <testcase classname="shadow.ties" name="540 DAM trading hub MWh" time="0" />
    <testcase classname="shadow.ties" name="541 DAM trading hub energy" time="0" />
    <testcase classname="shadow.ties" name="542 DAM trading hub losses" time="0" />
    <testcase classname="shadow.ties" name="543 DAM trading hub congestion" time="0" />
    <testcase classname="shadow.ties" name="544 DAM trading hub total" time="0" />
    <testcase classname="shadow.ties" name="780 DAM trading hub energy, daily" time="0" />
    <testcase classname="shadow.ties" name="781 DAM trading hub losses, daily" time="0" />
    <testcase classname="shadow.ties" name="782 DAM trading hub congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="783 DAM trading hub total, daily" time="0" />
    <testcase classname="shadow.ties" name="545 Real-time trading hub MWh" time="0" />
    <testcase classname="shadow.ties" name="546 Real-time trading hub energy" time="0" />
    <testcase classname="shadow.ties" name="547 Real-time trading hub losses" time="0" />
    <testcase classname="shadow.ties" name="548 Real-time trading hub congestion" time="0" />
    <testcase classname="shadow.ties" name="549 Real-time trading hub total" time="0" />
    <testcase classname="shadow.ties" name="784 Real-time trading hub energy, daily" time="0" />
    <testcase classname="shadow.ties" name="785 Real-time trading hub losses, daily" time="0" />
    <testcase classname="shadow.ties" name="786 Real-time trading hub congestion, daily" time="0" />
    <testcase classname="shadow.ties" name="787 Real-time trading hub total, daily" time="0" />
    <testcase classname="shadow.ties" name="901 TCC rent" time="0" />
    <testcase classname="shadow.ties" name="903 TCC rent, daily" time="0" />
    <testcase classname="shadow.ties" name="904 TCC Schedule 1 budget, daily" time="0" />
    <testcase classname="shadow.ties" name="905 TCC Schedule 1 FERC fee, daily" time="0" />
    <testcase classname="shadow.ties" name="1003 NTAC credit" time="0" />
    <testcase classname="shadow.ties" name="1012 NTAC credit, daily" time="0" />
    <testcase classname="shadow.ties" name="1005 Ramapo PAR" time="0" />
    <testcase classname="shadow.ties" name="1015 Ramapo PAR, daily" time="0" />
    <testcase classname="shadow.ties" name="1006 Station 80" time="0" />
    <testcase classname="shadow.ties" name="1016 Station 80, daily" time="0" />
    <testcase classname="shadow.ties" name="1014 DAM congestion residual, daily" time="0" />
    <testcase classname="shadow.ties" name="4006 Regulated transmission projects, daily" time="0" />
    <testcase classname="shadow.ties" name="non_sync_10_dam Day-ahead 10-minute non-synchronous reserve" time="0" />
    <testcase classname="shadow.ties" name="non_sync_10_dam Day-ahead 10-minute non-synchronous reserve, daily" time="0" />
    <testcase classname="shadow.ties" name="non_sync_10_rt Real-time 10-minute non-synchronous reserve" time="0" />
    <testcase classname="shadow.ties" name="non_sync_10_rt Real-time 10-minute non-synchronous reserve, daily" time="0" />
    <testcase classname="shadow.ties" name="regulation_dam Day-ahead regulation capacity" time="0" />
    <testcase classname="shadow.ties" name="regulation_dam Day-ahead regulation capacity, daily" time="0" />
    <testcase classname="shadow.ties" name="regulation_movement Regulation movement" time="0" />
    <testcase classname="shadow.ties" name="regulation_movement Regulation movement, daily" time="0" />
    <testcase classname="shadow.ties" name="regulation_rt Real-time regulation capacity" time="0" />
    <testcase classname="shadow.ties" name="regulation_rt Real-time regulation capacity, daily" time="0" />
    <testcase classname="shadow.ties" name="reserve_30_dam Day-ahead 30-minute reserve" time="0" />
    <testcase classname="shadow.ties" name="reserve_30_dam Day-ahead 30-minute reserve, daily" time="0" />
    <testcase classname="shadow.ties" name="reserve_30_rt Real-time 30-minute reserve" time="0" />
    <testcase classname="shadow.ties" name="reserve_30_rt Real-time 30-minute reserve, daily" time="0" />
    <testcase classname="shadow.ties" name="spin_10_dam Day-ahead 10-minute spinning reserve" time="0" />
    <testcase classname="shadow.ties" name="spin_10_dam Day-ahead 10-minute spinning reserve, daily" time="0" />
    <testcase classname="shadow.ties" name="spin_10_rt Real-time 10-minute spinning reserve" time="0" />
    <testcase classname="shadow.ties" name="spin_10_rt Real-time 10-minute spinning reserve, daily" time="0" />
  </testsuite>
</testsuites>
